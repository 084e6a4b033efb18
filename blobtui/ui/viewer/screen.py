"""A look at a blob's content. Nothing is read until this opens."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import replace

from textual.app import ComposeResult

from blobtui.catalog.access import key_for
from blobtui.catalog.lookup import read_blob
from blobtui.catalog.selection import Selection
from blobtui.rest.address import Address
from blobtui.rest.models import Blob
from blobtui.rules import readable
from blobtui.session import Session
from blobtui.transfer.encodings import LABELS
from blobtui.transfer.preview import Preview, Sample, read_sample
from blobtui.ui.actions import ACTIONS
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_blob, selection
from blobtui.ui.editors.tier import TierEditor
from blobtui.ui.kit import paint
from blobtui.ui.kit.bars import Hint, Hints
from blobtui.ui.kit.canvas import Canvas
from blobtui.ui.kit.controls import Field
from blobtui.ui.kit.dialog import Page
from blobtui.ui.kit.paint import Line, Paragraph, paragraph
from blobtui.ui.kit.prompts import Entry, Menu, Prompt
from blobtui.ui.kit.shell import shell, start_task
from blobtui.ui.viewer.highlight import StyledLines

_SECONDS_BETWEEN_LOOKS = 0.25
_ENCODING_KEY = "e"
_AUTOMATIC = "automatic"


class Viewer(Canvas, can_focus=True):
    BINDINGS = [("left,h", "pan(-1)"), ("right,l", "pan(1)"), ("space", "page(1)")]

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.lines = StyledLines(Preview("text", []))
        self.notice: list[Paragraph] = []
        self.notes: list[str] = []
        self._left = 0

    @property
    def count(self) -> int:
        return len(self.lines)

    def _panned(self, line: Line, width: int) -> Line:
        return [(" ", ""), *paint.fit(line, width - 1, self._left)]

    def line(self, index: int, width: int) -> Line:
        return self._panned(self.lines[index], width)

    def header(self, width: int) -> list[Line]:
        return [self._panned(line, width) for line in self.lines.pinned]

    def trailer(self, width: int) -> list[Line]:
        return [[(" ", ""), *line] for line in paint.wrap(self.notice, width - 2)]

    def status(self, width: int) -> Line:
        notes = [*self.notes, f"column {self._left + 1}"] if self._left else self.notes
        return [(" · ".join(notes), "muted")]

    def action_pan(self, direction: int) -> None:
        in_view = range(self.top, min(self.count, self.top + self.page_height))
        shown = [*self.lines.pinned, *(self.lines[index] for index in in_view)]
        longest = max((sum(len(text) for text, _ in line) for line in shown), default=0)
        if direction < 0 or self._left + self.inner_width // 2 < longest:
            self._left = max(0, self._left + direction * (self.inner_width // 2))
        self.repaint()


class PreviewScreen(Page[bool]):
    """Closes with True when the blob is archived and the user wants it rehydrated."""

    BINDINGS = [
        ACTIONS["tier"].bind("rehydrate"),
        ACTIONS["preview"].bind("cancel"),
        (_ENCODING_KEY, "encoding"),
    ]

    def __init__(self, session: Session, address: Address) -> None:
        super().__init__()
        self._session, self._address = session, address
        self._viewer = Viewer(str(address))
        self._hints = Hints()
        self._can_rehydrate = False
        self._sample: Sample | None = None
        self._size_label = ""
        self._codec = _AUTOMATIC

    def compose(self) -> ComposeResult:
        yield self._viewer.add_class("main")
        yield self._hints

    def on_mount(self) -> None:
        self._hints.show([self.close_hint()])
        self._show_notice([paragraph("Reading…", "muted")])
        self._start(self._read)

    def _start(self, work: Callable[[], Awaitable[None]]) -> None:
        start_task(self, work, "preview", on_error=lambda error: self._show_notice(paint.explain(error)))

    def _show_notice(self, notice: list[Paragraph]) -> None:
        self._viewer.notice = notice
        self._viewer.repaint()

    async def _read(self) -> None:
        session, address = self._session, self._address
        blob = await read_blob(session.client, address, session.access(address).key)
        while blob.archived:
            self._show_archived(blob)
            if not blob.rehydrating_to:
                return
            await self._wait_for_rehydration(blob)
            blob = await read_blob(session.client, address, session.access(address).key)
        if blob.customer_key_sha256 and not session.access(address).key:
            text = [paragraph("This blob is encrypted with a customer-provided key. Paste it, in base64.")]
            prompt = Prompt("Blob's key", "Key", Field(secret=True), lambda typed: key_for(blob, typed), text)
            if not (key := await self.app.push_screen_wait(prompt)):
                self.close()
                return
            session.accesses[address] = replace(session.access(address), key=key)
        self._sample = await read_sample(session.client, blob, session.access(address).key)
        self._size_label = readable.size(blob.size)
        await self._show()

    async def _show(self) -> None:
        assert self._sample
        preview = await self._sample.preview(None if self._codec == _AUTOMATIC else self._codec)
        viewer, keys = self._viewer, shell(self).keys
        viewer.lines = await asyncio.to_thread(StyledLines, preview)
        viewer.notes = [self._size_label, *preview.notes]
        hints = [
            Hint("↑ ↓ ← →", "Scroll"),
            Hint(keys["first"], "Start"),
            Hint(keys["last"], "End"),
            Hint(_ENCODING_KEY, "Encoding", self.action_encoding),
        ]
        self._hints.show([*hints, self.close_hint()])
        self._show_notice([] if self._sample.head else [paragraph("The blob is empty.", "muted")])
        await viewer.lines.add_colours()
        viewer.repaint()

    def action_encoding(self) -> None:
        def chosen(codec: str | None) -> None:
            if codec:
                self._codec = codec
                self._start(self._show)

        if self._sample and self.app.screen is self:
            choices = {_AUTOMATIC: "As declared or detected", **LABELS}
            entries = [Entry(value=codec, label=label) for codec, label in choices.items()]
            self.app.push_screen(Menu("Encoding", entries, self._codec), chosen)

    async def _wait_for_rehydration(self, blob: Blob) -> None:
        """The watchlist does the polling, so this sends no request."""
        watcher, address = self._session.watcher, blob.address.base
        watcher.see([blob])
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            if blob.is_current and address in watcher.watches and address not in watcher.pending:
                return

    def _show_archived(self, blob: Blob) -> None:
        notice = [paragraph("This blob is archived, so its content is offline.", "warning")]
        if blob.rehydrating_to:
            notice.append(
                paragraph(f"It is rehydrating to {blob.rehydrating_to}, and will appear here when ready.")
            )
        elif not self._session.client.read_only:
            self._can_rehydrate, key = True, shell(self).keys["tier"]
            notice.append(paragraph(f"Press {key} to rehydrate it."))
            self._hints.show([Hint(key, "Rehydrate", self.action_rehydrate), self.close_hint()])
        self._show_notice(notice)

    def action_rehydrate(self) -> None:
        if self._can_rehydrate:
            self.close(True)


async def preview(browser: Browser) -> None:
    address = current_blob(browser)
    if not browser.table.marks:
        selection(browser)  # which refuses a deleted row
    if await browser.app.push_screen_wait(PreviewScreen(browser.session, address)):
        await browser.app.push_screen_wait(TierEditor(browser.session, Selection([address])))
