"""The viewer's page, which shows a blob's content, and the keyboard commands that work on it."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial

from textual.app import ComposeResult

from blobtui.catalog.live.access import key_for
from blobtui.catalog.live.lookup import read_blob
from blobtui.catalog.selection import Selection
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput
from blobtui.session import Session
from blobtui.text import readable
from blobtui.text.encodings import LABELS
from blobtui.ui.actions import ACTIONS
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_blob, selection
from blobtui.ui.editors.tier import TierEditor
from blobtui.ui.files.download import DownloadEditor
from blobtui.ui.kit import paint
from blobtui.ui.kit.bars import Hint, Hints
from blobtui.ui.kit.controls import TextField
from blobtui.ui.kit.dialog import FullPage
from blobtui.ui.kit.keymap import Keymap
from blobtui.ui.kit.notices import PageKeys
from blobtui.ui.kit.paint import paragraph
from blobtui.ui.kit.prompts import Menu, MenuEntry, Prompt
from blobtui.ui.kit.shell import shell, start_task
from blobtui.ui.viewer.pane import Viewer
from blobtui.ui.viewer.search import TextSearch, parse_place
from blobtui.ui.viewer.shown_blob import ShownBlob
from blobtui.ui.viewer.window import Window
from blobtui.viewer.opening import ViewMode
from blobtui.viewer.scanning import MAX_SEARCH

_POLL_SECONDS = 0.25
_AUTOMATIC = "automatic"


class ViewerScreen(FullPage[str]):
    """The page for reading one blob. For an archived one, it may close with the id of the action to take."""

    BINDINGS = [
        ACTIONS["tier"].bind("leave_for('tier')"),
        ACTIONS["download"].bind("leave_for('download')"),
        ACTIONS["preview"].bind("cancel"),
        ACTIONS["filter"].bind("search"),
        ACTIONS["go_to"].bind("go_to"),
        ACTIONS["refresh"].bind("reload"),
        ACTIONS["help"].bind("help"),
        ("n", "find(False)"),
        ("N", "find(True)"),
        ("F", "follow"),
        ("w", "wrap"),
        ("m", "form"),
        ("e", "encoding"),
    ]

    def __init__(self, session: Session, address: Address) -> None:
        super().__init__()
        self._session, self._address = session, address
        self._viewer = Viewer(str(address), self._describe)
        self._search = TextSearch(self._viewer)
        self._shown = ShownBlob(session, address, self._viewer, self._search, self._show_hints)
        self._hints = Hints()
        #: The ids of the actions that are offered for an archived blob.
        self._offered: list[str] = []

    def compose(self) -> ComposeResult:
        yield self._viewer.add_class("main")
        yield self._hints

    def on_mount(self) -> None:
        self._hints.show([self.close_hint()])
        self.action_reload()

    # What is said around the content

    def _describe(self) -> paint.Line:
        if not (self._shown.file and self._shown.opened):
            return []
        window = self._viewer.window
        parts = [readable.size(self._shown.file.size), *self._shown.opened.content.notes]
        remark = "Following" if self._shown.is_following else self._viewer.remark
        if window and window.rows:
            parts += [f"column {window.left + 1}" if window.left else "", self._place(window)]
        return [(f"{remark} · " if remark else "", "warning"), (" · ".join(filter(None, parts)), "muted")]

    def _place(self, window: Window) -> str:
        size, inflated = window.document.size, self._shown.opened and self._shown.opened.inflated
        if not window.document.counts_bytes:
            return f"line {window.position + 1:,} of {size:,}"
        if inflated and not inflated.has_ended:
            return f"at {readable.size(window.position)}"
        return f"at {readable.size(window.position)}, {100 * window.end // max(size, 1)}%"

    def _show_hints(self) -> None:
        """Show the shortcuts that apply to this content. The help has the rest."""
        keys, hints = shell(self).keys, []
        if self._viewer.window:
            hints += [Hint(keys["filter"], "Search", self.action_search), Hint("n", "Next")]
            if self._address.is_base and self._shown.opened and self._shown.opened.can_follow:
                hints.append(Hint("F", "Follow", self.action_follow))
            hints.append(Hint(keys["go_to"], "Go to", self.action_go_to))
            hints.append(Hint("e", "Encoding", self.action_encoding))
        hints += [Hint("m", "Mode", self.action_form), Hint(keys["help"], "Help", self.action_help)]
        self._hints.show([*hints, self.close_hint()])

    def action_help(self) -> None:
        self.app.push_screen(_help(shell(self).keys))

    # Opening

    def _start(self, work: Callable[[], Awaitable[None]]) -> None:
        self._stop_moving()
        self._viewer.say(notice=[paragraph("Reading…", "muted")])
        start_task(self, work, "open", on_error=self._viewer.show_error)

    def action_reload(self) -> None:
        async def load() -> None:
            if blob := await self._readable_blob():
                await self._shown.load(blob)

        self._start(load)

    async def _readable_blob(self) -> Blob | None:
        """Read the blob's properties, waiting for a rehydration or asking for its customer-provided key.

        None if the blob is archived and not rehydrating, or if the user cancels the prompt for the key.
        """
        session, address = self._session, self._address
        blob = await read_blob(session.client, address, session.access(address).key)
        while blob.archived:
            self._show_archived(blob)
            if not blob.rehydrating_to:
                return None
            await self._wait_for_rehydration(blob)
            blob = await read_blob(session.client, address, session.access(address).key)
        self._offered = []
        if blob.customer_key_sha256 and not session.access(address).key:
            text = [paragraph("This blob is encrypted with a customer-provided key. Paste it, in base64.")]
            prompt = Prompt(
                "Blob's key", "Key", TextField(secret=True), lambda typed: key_for(blob, typed), text
            )
            if not (key := await self.app.push_screen_wait(prompt)):
                self.close()
                return None
            session.accesses[address] = replace(session.access(address), key=key)
        return blob

    async def _wait_for_rehydration(self, blob: Blob) -> None:
        """Wait until the watchlist has seen the rehydration end. This sends no request itself."""
        watcher, address = self._session.watcher, blob.address.base
        watcher.see([blob])
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            if blob.is_current and address in watcher.watches and address not in watcher.pending:
                return

    def _show_archived(self, blob: Blob) -> None:
        notice = [paragraph("This blob is archived, so its content is offline.", "warning")]
        keys, labels = shell(self).keys, {}
        if blob.rehydrating_to:
            text = f"It is rehydrating to {blob.rehydrating_to}, and will appear here when ready."
            notice.append(paragraph(text))
            labels = {"download": "Download when ready"}
        elif not self._session.client.read_only:
            text = f"Press {keys['tier']} to rehydrate it, or {keys['download']} to rehydrate, then download."
            notice.append(paragraph(text))
            labels = {"tier": "Rehydrate", "download": "Rehydrate, then download"}
        self._offered = list(labels)
        hints = [
            Hint(keys[name], label, partial(self.action_leave_for, name)) for name, label in labels.items()
        ]
        self._hints.show([*hints, self.close_hint()])
        self._viewer.say(notice=notice)

    def action_leave_for(self, action_id: str) -> None:
        if action_id in self._offered:
            self.close(action_id)

    # How it is shown

    def action_encoding(self) -> None:
        def chosen(codec: str | None) -> None:
            if codec:
                self._shown.codec = None if codec == _AUTOMATIC else codec
                if self._shown.mode is ViewMode.HEX:
                    self._shown.mode = ViewMode.BEST
                self._start(self._shown.open)

        if self._shown.file and self.app.screen is self:
            choices = {_AUTOMATIC: "As declared or detected", **LABELS}
            entries = [MenuEntry(value=codec, label=label) for codec, label in choices.items()]
            self.app.push_screen(Menu("Encoding", entries, self._shown.codec or _AUTOMATIC), chosen)

    def action_form(self) -> None:
        def chosen(value: str | None) -> None:
            if value:
                self._shown.mode = ViewMode(value)
                self._start(self._shown.open)

        if self._shown.file and self.app.screen is self:
            entries = [MenuEntry(mode.value, mode.value.capitalize(), mode.value[0]) for mode in ViewMode]
            self.app.push_screen(Menu("Show as", entries, self._shown.mode.value), chosen)

    def action_wrap(self) -> None:
        if window := self._viewer.window:
            self._shown.wraps = window.layout.wraps = not self._shown.wraps
            window.left = 0
            self._viewer.say("Wrapping is on" if self._shown.wraps else "Wrapping is off")
            self._viewer.move(Window.redraw)

    def action_go_to(self) -> None:
        async def go(window: Window, place: Callable[[int], int]) -> None:
            size = await window.document.find_end()
            await window.go_to(min(size, place(size)))

        def chosen(place: Callable[[int], int] | None) -> None:
            if place:
                self._stop_moving()
                self._viewer.jump(lambda window: go(window, place))

        if (window := self._viewer.window) and self.app.screen is self:
            in_bytes = window.document.counts_bytes
            field = TextField(placeholder="50%, or an offset such as 10GiB" if in_bytes else "50%, or a line")
            self.app.push_screen(
                Prompt("Go to", "Place", field, lambda text: parse_place(text, in_bytes)), chosen
            )

    # Searching and following

    def action_search(self) -> None:
        """Ask for text to find. While following there is nothing ahead, so it finds the latest match."""

        def read(text: str) -> str:
            if not 0 < len(text) <= MAX_SEARCH:
                raise InvalidInput(f"Type from 1 to {MAX_SEARCH} characters.")
            return text

        def chosen(text: str | None) -> None:
            if text:
                self._search.text, self._search.match = text, None
                self.action_find(backwards)

        if self._viewer.window and self.app.screen is self:
            backwards = self._shown.is_following
            heading = "Search back from the end" if backwards else "Search from here"
            field = TextField(self._search.text, "Case counts only if it has a capital")
            self.app.push_screen(Prompt(heading, "Text", field, read, verb="Search"), chosen)

    def action_find(self, backwards: bool) -> None:
        window, file = self._viewer.window, self._shown.file
        if not self._search.text:
            self.action_search()
        elif window and file:
            from_end = backwards and self._shown.is_following
            self._shown.stop_following()
            self._search.start(window, file, backwards, from_end)

    def action_follow(self) -> None:
        if self._shown.is_following:
            self._shown.stop_following()
        elif (
            self._shown.file
            and self._shown.opened
            and self._address.is_base
            and not self._shown.opened.inflated
        ):
            self._search.stop()
            self._shown.follow()
        elif self._shown.file:
            self._viewer.say("Compressed blobs, versions and snapshots cannot be followed")

    def on_viewer_scrolled_back(self) -> None:
        self._shown.stop_following()

    def _stop_moving(self) -> None:
        self._search.stop()
        self._shown.stop_following()

    def action_cancel(self) -> None:
        """Stop a search if one is running, or else close the viewer."""
        if self._search.is_running:
            self._search.stop()
        else:
            self.close()


def _help(keys: Keymap) -> PageKeys:
    rows = [
        (f"{keys['up']} {keys['down']}", "Scroll by a line"),
        (f"{keys['page_up']} {keys['page_down']}", "Scroll by a page"),
        (f"{keys['first']} {keys['last']}", "Go to the start or the end"),
        ("← →", "Pan along lines that are not wrapped"),
        (keys["go_to"], "Go to a percentage, an offset or a line"),
        (keys["filter"], "Search from here, or while following, back from the end"),
        ("n N", "Find the next or the previous match"),
        ("F", "Follow a growing blob, or stop"),
        ("w", "Turn wrapping off or on"),
        ("m", "Show it formatted, as plain text or as hex"),
        ("e", "Choose the encoding"),
        (keys["refresh"], "Read it again"),
        (keys["cancel"], "Stop a search, or close the viewer"),
    ]
    return PageKeys("Keys of the viewer", rows)


async def view(browser: Browser) -> None:
    address = current_blob(browser)
    if not browser.table.marks:
        selection(browser)  # called only to raise `NotHere` if the row is a deleted blob
    if action_id := await browser.app.push_screen_wait(ViewerScreen(browser.session, address)):
        editor = TierEditor if action_id == "tier" else DownloadEditor
        await browser.app.push_screen_wait(editor(browser.session, Selection([address])))
