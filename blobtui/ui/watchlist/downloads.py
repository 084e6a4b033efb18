"""Starting the downloads that wait for a rehydration, once their blobs are online."""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import Sequence

from blobtui.catalog.selection import Selection
from blobtui.changes.download import Download
from blobtui.changes.outcomes import Why
from blobtui.jobs.runner import Run
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError
from blobtui.rehydration.watchlist import ENDINGS, READY, Watch
from blobtui.text import readable
from blobtui.ui.browser.screen import Browser

_SECONDS_BEFORE_ANOTHER_TRY = 60


class DownloadQueue:
    """Hands each ready blob that has a download to a job, one job at a time.

    A download stays in the stored watchlist until the journal has it, so no exit loses it.
    """

    def __init__(self, browser: Browser) -> None:
        self._browser, self._session = browser, browser.session
        self._pause = browser.session.settings.poll_interval or _SECONDS_BEFORE_ANOTHER_TRY
        self._woken = asyncio.Event()
        #: The cause that was last shown, so that each new try does not repeat it.
        self._reported = ""

    def wake(self) -> None:
        self._woken.set()

    async def run(self) -> None:
        while True:
            await self._woken.wait()
            self._woken.clear()
            for change, watches in self._ready().items():
                try:
                    await self._download(change, watches)
                except BlobError as error:
                    self._report(error, watches)
            if self._ready():
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._woken.wait(), self._pause)
                self.wake()

    def _ready(self) -> dict[Download, list[Watch]]:
        groups: defaultdict[Download, list[Watch]] = defaultdict(list)
        for watch in self._session.watcher.watches.values():
            if watch.status == READY and watch.download_to:
                groups[Download(watch.download_to, watch.download_from or "")].append(watch)
        return groups

    async def _download(self, change: Download, watches: list[Watch]) -> None:
        session, outcomes = self._session, self._browser.downloads
        watched = {watch.address: watch for watch in watches}

        async def recheck(blobs: Sequence[Blob]) -> dict[Address, str]:
            statuses = {blob.address: watched[blob.address].status_given(blob) for blob in blobs}
            return {
                address: f"it was {ENDINGS[status]}"
                for address, status in statuses.items()
                if status in ("overwritten", "archived")
            }

        plan = await session.jobs.draft(Selection(list(watched), recheck=recheck), [change]).fill()
        if plan.unread and not plan.steps:
            raise plan.unread
        skips = {blob: why for blob, why in plan.skipped_blobs() if isinstance(blob, Address)}
        if plan.unread:  # what is not downloaded now stays queued
            watches, skips = [watch for watch in watches if watch.address not in skips], {}
        run = await session.jobs.start(plan) if plan.steps else None
        if run:
            outcomes.update(dict.fromkeys(watched, run))
        outcomes.update(skips)
        await session.watcher.download_when_ready(watches, None, None)
        self._reported = ""
        if run:
            await self._see_through(run, list(watched))
            return
        for skip, number in plan.skipped.items():  # a job's own toast would name them
            if skip.why is not Why.ALREADY_SO:
                text = f"{readable.count(number, 'blob')}: {skip.reason}."
                self._browser.shell.toast(text, "Not downloaded", "warning")

    async def _see_through(self, run: Run, addresses: list[Address]) -> None:
        """Wait for a download, and resume it after an outage, since nobody may be there to do that."""
        jobs, outcomes = self._session.jobs, self._browser.downloads
        await jobs.wait(run)
        while run.job.is_unfinished and run.error and run.error.is_outage:
            await asyncio.sleep(self._pause)
            try:
                resumed = await jobs.resume(run.job)
            except BlobError:  # the user has resumed or abandoned it
                return
            outcomes.update((address, resumed) for address in addresses if outcomes.get(address) is run)
            run = resumed
            await jobs.wait(run)

    def _report(self, error: BlobError, watches: list[Watch]) -> None:
        if error.cause != self._reported:
            self._reported, self._browser.shell.last_error = error.cause, error
            text = f"{error.cause} {readable.count(len(watches), 'blob')} will be tried again."
            self._browser.shell.toast(text, "A download has to wait", "warning")
