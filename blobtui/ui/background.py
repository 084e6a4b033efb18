"""What goes on behind the browser: jobs, the rehydration watcher, and what an earlier run left."""

import asyncio
import contextlib
from collections import defaultdict
from typing import TYPE_CHECKING

from blobtui.catalog.selection import Selection
from blobtui.changes.download import Download
from blobtui.jobs.job import Purpose
from blobtui.jobs.runner import Run
from blobtui.rehydration import messages
from blobtui.rehydration.watcher import Round
from blobtui.rehydration.watchlist import READY, Watch
from blobtui.rest.errors import BlobError
from blobtui.rest.models import Blob
from blobtui.rules import readable
from blobtui.state.store import StateError

if TYPE_CHECKING:
    from blobtui.ui.browser import Browser

_TICK = 0.5


class Background:
    def __init__(self, browser: "Browser") -> None:
        self._browser = browser
        self._session = browser.session
        self._catching_up = False
        session = self._session
        session.jobs.on_changed.append(self._changed)
        session.jobs.on_started = lambda run: browser.shell.attempt(
            browser, lambda: self._follow(run), "job", exclusive=False
        )
        session.watcher.on_round = self._polled
        browser.shell.attempt(browser, self._watch, "watch")
        browser.shell.attempt(browser, self._offer_to_resume, "resume")

    # Jobs

    async def _changed(self, blobs: list[Blob]) -> None:
        self._session.watcher.see(blobs, started_here=True)
        await self._browser.take(blobs)

    async def _follow(self, run: Run) -> None:
        browser, job = self._browser, run.job
        while run in self._session.jobs.running:
            browser.show_activity()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._session.jobs.wait(run), _TICK)
        browser.show_activity()
        browser.details.forget()
        if run.added_or_removed:
            browser.navigator.forget()
        keys, (title, _, target) = browser.shell.keys, job.title.partition(" · ")
        for remark in run.remarks:
            browser.shell.tell(remark, severity="warning")
        if run.error and not run.attended:
            browser.shell.last_error = run.error
            advice = f"{keys['jobs']} shows why, and can {'resume it' if job.left else 'retry'}."
            browser.shell.tell(f"{job.tally}. {run.error.cause} {advice}", f"✗ {title}", "error")
        elif run.attended and job.skipped:
            pass  # the dialog says why
        elif job.left and not run.error:
            browser.shell.tell(f"Cancelled: {job.tally}.", title, "warning")
        elif not run.error:
            outcome = f"{job.tally}: {target}." if job.total > 1 or job.skipped else f"Done: {target}."
            if job.skipped:
                outcome += f" {keys['jobs']} names the skipped."
            if run.rehydrations:
                waiting = readable.count(run.rehydrations, "blob")
                outcome = f"{waiting} rehydrating. {keys['watchlist']} watches, and can download when ready."
            elif run.reversible and job.purpose != Purpose.UNDO:
                outcome += f" {keys['undo']} undoes it."
            browser.shell.tell(outcome, f"✓ {title}")

    async def _offer_to_resume(self) -> None:
        try:
            interrupted = await self._session.jobs.interrupted()
        except StateError as error:
            self._browser.shell.last_error = error
            if not self._session.client.read_only:
                self._browser.shell.tell(f"{error.cause} You can browse, but not change.", severity="warning")
            return
        if interrupted:
            from blobtui.ui.features.tracking import offer_to_resume

            await offer_to_resume(self._browser, interrupted)

    # Rehydration

    async def _watch(self) -> None:
        watcher = self._session.watcher
        await watcher.load()
        self._browser.show_activity()
        await self._download([watch for watch in watcher.watches.values() if watch.status == READY])
        if watcher.pending:
            self._catching_up = True
            await watcher.poll()
        await watcher.run()

    def _polled(self, found: Round) -> None:
        browser, catching_up, self._catching_up = self._browser, self._catching_up, False

        async def show() -> None:
            await browser.take(found.blobs)
            if any(watch.status == "deleted" for watch in found.ended):
                browser.navigator.forget()
            if found.ended:
                all_ready = all(watch.status == READY for watch in found.ended)
                title = "Since you were last here" if catching_up else "Rehydration ended"
                browser.app.bell()
                browser.shell.tell(
                    messages.announce(found.ended), title, "information" if all_ready else "warning"
                )
                await self._download([watch for watch in found.ended if watch.status == READY])

        browser.shell.attempt(browser, show, "round", exclusive=False)

    async def _download(self, ready: list[Watch]) -> None:
        groups: defaultdict[Download, list[Watch]] = defaultdict(list)
        for watch in ready:
            if watch.download_to:
                groups[Download(watch.download_to, watch.download_from or "")].append(watch)
        for change, watches in groups.items():
            await self.download_now(change, watches)

    async def download_now(self, change: Download, watches: list[Watch]) -> None:
        shell, jobs = self._browser.shell, self._session.jobs
        selection = Selection([watch.address for watch in watches])
        try:
            plan = await jobs.draft(selection, [change]).fill()
            if plan.steps:
                await jobs.start(plan)
        except BlobError as error:  # the wish is kept, and tried again at the next start
            shell.report(error)
            return
        for skip, number in plan.skipped.items():
            shell.tell(f"{number:,} not downloaded: {skip.reason}.", severity="warning")
        await self._session.watcher.download_when_ready(watches, None, None)
