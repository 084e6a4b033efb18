"""A look at a blob's content. Nothing is read until this opens."""

import asyncio
from dataclasses import replace

from textual.app import ComposeResult

from blobtui.catalog.access import key_for
from blobtui.catalog.lookup import read_blob
from blobtui.rest.address import Address
from blobtui.rest.models import Blob
from blobtui.rules import readable
from blobtui.session import Session
from blobtui.transfer.preview import read_preview
from blobtui.ui import paint
from blobtui.ui.actions import bind
from blobtui.ui.dialogs.asking import Prompt
from blobtui.ui.dialogs.dialog import Page
from blobtui.ui.paint import Line, Paragraph, say
from blobtui.ui.screens.highlight import styled
from blobtui.ui.shell import shell
from blobtui.ui.widgets.bars import Hint, Hints
from blobtui.ui.widgets.canvas import Canvas
from blobtui.ui.widgets.controls import Field


class Viewer(Canvas, can_focus=True):
    BINDINGS = [("left,h", "pan(-1)"), ("right,l", "pan(1)"), ("space", "page(1)")]

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.lines: list[Line] = []
        self.pinned: list[Line] = []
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
        return [self._panned(line, width) for line in self.pinned]

    def trailer(self, width: int) -> list[Line]:
        return [[(" ", ""), *line] for line in paint.wrap(self.notice, width - 2)]

    def status(self, width: int) -> Line:
        return [(" · ".join(self.notes + [f"column {self._left + 1}"] * bool(self._left)), "muted")]

    def action_pan(self, direction: int) -> None:
        shown = self.pinned + self.lines[self.top : self.top + self.page_height]
        longest = max((sum(len(text) for text, _ in line) for line in shown), default=0)
        if direction < 0 or self._left + self.inner_width // 2 < longest:
            self._left = max(0, self._left + direction * (self.inner_width // 2))
        self.repaint()


class PreviewScreen(Page[bool]):
    """Closes with True when the blob is archived and the user wants it rehydrated."""

    BINDINGS = [bind("tier", "rehydrate"), bind("preview", "cancel")]

    def __init__(self, session: Session, address: Address) -> None:
        super().__init__()
        self._session, self._address = session, address
        self._viewer = Viewer(str(address))
        self._hints = Hints()
        self._offer = False

    def compose(self) -> ComposeResult:
        yield self._viewer.add_class("main")
        yield self._hints

    def on_mount(self) -> None:
        self._hints.show([self.close_hint()])
        self._say([say("Reading…", "muted")])
        shell(self).attempt(
            self, self._read, "preview", on_error=lambda error: self._say(paint.explain(error))
        )

    def _say(self, notice: list[Paragraph]) -> None:
        self._viewer.notice = notice
        self._viewer.repaint()

    async def _read(self) -> None:
        session, address, keys = self._session, self._address, shell(self).keys
        blob = await read_blob(session.client, address, session.access(address).key)
        if blob.archived:
            self._archived(blob)
            return
        if blob.customer_key_sha256 and not session.access(address).key:
            text = [say("This blob is encrypted with a customer-provided key. Paste it, in base64.")]
            prompt = Prompt("Blob's key", "Key", Field(secret=True), lambda typed: key_for(blob, typed), text)
            if not (key := await self.app.push_screen_wait(prompt)):
                self.close()
                return
            session.accesses[address] = replace(session.access(address), key=key)
        preview = await read_preview(session.client, blob, session.access(address).key)
        lines, viewer = await asyncio.to_thread(styled, preview), self._viewer
        viewer.pinned, viewer.lines = (lines[:1], lines[1:]) if preview.form == "table" else ([], lines)
        viewer.notes = [readable.size(blob.size), *preview.notes]
        moves = [
            Hint("↑ ↓ ← →", "Scroll"),
            Hint(keys["first"], "Head"),
            Hint(keys["last"], "Tail" if preview.tail else "End"),
        ]
        self._hints.show([*moves, self.close_hint()])
        self._say([] if blob.size else [say("The blob is empty.", "muted")])

    def _archived(self, blob: Blob) -> None:
        notice = [say("This blob is archived, so its content is offline.", "warning")]
        if blob.rehydrating_to:
            notice.append(
                say(f"It is being rehydrated to {blob.rehydrating_to}; you will be told when it is ready.")
            )
        elif not self._session.client.read_only:
            self._offer, key = True, shell(self).keys["tier"]
            notice.append(say(f"Press {key} to rehydrate it."))
            self._hints.show([Hint(key, "Rehydrate", self.action_rehydrate), self.close_hint()])
        self._say(notice)

    def action_rehydrate(self) -> None:
        if self._offer:
            self.close(True)
