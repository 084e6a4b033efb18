"""Space by subfolder and tier, filling in while it is measured."""

import time

from textual.app import ComposeResult

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.usage import Totals, Usage, part_label
from blobtui.rest.address import Folder
from blobtui.rest.errors import BlobError
from blobtui.rules import readable
from blobtui.ui.actions import ACTIONS
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.browser.tier_styles import tier_bar, tier_legend
from blobtui.ui.kit import paint
from blobtui.ui.kit.bars import Hint, Hints
from blobtui.ui.kit.dialog import Page
from blobtui.ui.kit.paint import Line, Paragraph, paragraph
from blobtui.ui.kit.prose import Prose
from blobtui.ui.kit.rows import Items
from blobtui.ui.kit.shell import shell, start_task

_REPAINT_EVERY = 0.25


class SpaceScreen(Page[Folder]):
    """Closes with a folder if the user wants to browse it."""

    BINDINGS = [ACTIONS["parent"].bind("up"), ACTIONS["refresh"].bind("again"), ("b", "browse")]

    def __init__(self, catalog: Catalog, folder: Folder) -> None:
        super().__init__()
        self._catalog = catalog
        self._usage = Usage(folder)
        self._measured: dict[Folder, Usage] = {}
        self._parts: Items[tuple[str, Totals]] = Items(self._draw, title="")
        self._legend = Prose(title="Totals")
        self._painted = 0.0
        self._moved = False

    def compose(self) -> ComposeResult:
        keys = shell(self).keys
        yield self._parts.add_class("main")
        yield self._legend
        yield Hints(
            [
                Hint(keys["open"], "Open", self.on_rows_chosen),
                Hint(keys["parent"], "Go up", self.action_up),
                Hint("b", "Browse there", self.action_browse),
                Hint(keys["refresh"], "Refresh", self.action_again),
                self.close_hint(),
            ]
        )

    def on_mount(self) -> None:
        self._measure(self._usage.folder)

    def _measure(self, folder: Folder) -> None:
        async def measure() -> None:
            if not usage.complete:
                await usage.measure(self._catalog, self._progress)
                self._measured[folder] = usage
            self._show()

        usage = self._usage = self._measured.get(folder) or Usage(folder)
        self._moved = False
        self._show()
        start_task(self, measure, "measure", on_error=self._show)

    def _progress(self) -> None:
        if time.monotonic() - self._painted > _REPAINT_EVERY:
            self._show()

    def _show(self, error: BlobError | None = None) -> None:
        usage, parts, self._painted = self._usage, self._parts, time.monotonic()
        total = usage.total
        parts.heading = f"Space by tier in {'the account' if usage.folder.is_account else usage.folder}"
        blobs = f"{readable.count(total.blobs, 'blob')} · {readable.size(total.size)}"
        parts.summary, parts.notice = [(blobs, "muted")], []
        if not usage.complete:
            parts.summary.insert(0, ("partial · " if error else "measuring… · ", "warning"))
        if error:
            parts.notice = paint.explain(error)
        elif not usage.parts:
            parts.notice = [paragraph("Nothing is stored here." if usage.complete else "Measuring…", "muted")]
        parts.show(usage.largest_first(), key=lambda part: part[0])
        if not self._moved:
            parts.cursor = parts.top = 0
            parts.repaint()
        self._show_legend()

    def _show_legend(self) -> None:
        groups = [("All", self._usage.total)]
        if part := self._parts.current:
            groups.insert(0, (part_label(part[0]), part[1]))
        self._legend.show(
            Paragraph(tier_legend(totals.by_tier), (paint.column(label, 9) + " ", "muted"))
            for label, totals in groups
        )

    def _draw(self, part: tuple[str, Totals], width: int) -> Line:
        name, totals = part
        name_width = min(36, max(12, width // 4))
        return [
            (paint.column(part_label(name), name_width), "accent" if name.endswith("/") else "muted"),
            (f"{readable.size(totals.size):>9}", ""),
            (f"{readable.count(totals.blobs, 'blob'):>17}  ", "muted"),
            *tier_bar(totals.by_tier, self._parts.items[0][1].size, width - name_width - 29),
        ]

    def _under_cursor(self) -> Folder:
        part, here = self._parts.current, self._usage.folder
        return here.folder(here.prefix + part[0]) if part and part[0].endswith("/") else here

    def on_rows_moved(self) -> None:
        self._moved = True
        self._show_legend()

    def on_rows_chosen(self) -> None:
        if (folder := self._under_cursor()) != self._usage.folder:
            self._measure(folder)
        else:
            self.action_browse()

    def action_up(self) -> None:
        if not self._usage.folder.is_account:
            self._measure(self._usage.folder.parent)

    def action_again(self) -> None:
        self._measured.clear()
        self._measure(self._usage.folder)

    def action_browse(self) -> None:
        self.close(self._under_cursor())


async def show_space(browser: Browser) -> None:
    if folder := await browser.app.push_screen_wait(
        SpaceScreen(browser.session.catalog, current_folder(browser))
    ):
        browser.navigator.go(folder)
