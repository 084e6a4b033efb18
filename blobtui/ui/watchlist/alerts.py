"""Polling rehydrations behind the browser, keeping its panes up with them, and saying when they end."""

import asyncio

from blobtui.rehydration import messages
from blobtui.rehydration.watcher import Round
from blobtui.rehydration.watchlist import READY
from blobtui.ui.browser.screen import Browser
from blobtui.ui.kit.shell import start_task
from blobtui.ui.watchlist.downloads import DownloadQueue

_SECONDS_BETWEEN_UPDATES = 1


def follow_rehydrations(browser: Browser) -> None:
    watcher, downloads = browser.session.watcher, DownloadQueue(browser)
    # One task takes every round: starting one sends the browser a message, and while it is covered, any
    # message makes Textual redraw the whole terminal.
    rounds: asyncio.Queue[tuple[Round, bool]] = asyncio.Queue()

    async def announce_rounds() -> None:
        while True:
            await _announce(browser, *await rounds.get())

    def announce(found: Round, is_catching_up: bool = False) -> None:
        rounds.put_nowait((found, is_catching_up))
        if found.ended:
            downloads.wake()

    async def watch() -> None:
        await watcher.load()
        browser.show_rehydrations()
        downloads.wake()
        if watcher.pending:
            announce(await watcher.poll(), is_catching_up=True)
        await watcher.run(announce)

    async def keep_time() -> None:
        while True:
            await watcher.until_pending()
            await asyncio.sleep(_SECONDS_BETWEEN_UPDATES)
            if browser.is_active:
                browser.show_rehydrations()

    for work in (watch, announce_rounds, keep_time, downloads.run):
        start_task(browser, work, "watch", exclusive=False)


async def _announce(browser: Browser, found: Round, is_catching_up: bool) -> None:
    await browser.update_blobs(found.blobs, is_news=bool(found.ended))
    if any(watch.status == "deleted" for watch in found.ended):
        browser.navigator.invalidate()
        browser.details.invalidate()
    if found.ended:
        all_ready = all(watch.status == READY for watch in found.ended)
        title = "✓ Rehydrated" if all_ready else "A rehydration did not finish"
        browser.app.bell()
        browser.shell.toast(
            messages.announce(found.ended),
            "Since you were last here" if is_catching_up else title,
            "information" if all_ready else "warning",
        )
