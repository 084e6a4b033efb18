"""The tree of containers and folders, which is the browser's left pane."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from textual import events

from blobtui.model.address import Folder
from blobtui.model.errors import BlobError, Refused
from blobtui.model.row import Row
from blobtui.rehydration.overview import Overview
from blobtui.session import Session
from blobtui.text.readable import visible_name
from blobtui.ui.actions import ACTIONS
from blobtui.ui.browser.table_text import NO_NAME
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Line, paragraph
from blobtui.ui.kit.rows import Items
from blobtui.ui.kit.shell import shell, start_task

MAX_CHILDREN = 2000
_MAX_SCANNED = 5000


class TreeLine(NamedTuple):
    """A line of the tree: a folder, or a remark about one."""

    folder: Folder
    depth: int
    #: Set for a line that is a remark about `folder`, not the folder itself.
    remark: str = ""


# Not Textual's `Tree`. It starts as quickly, but in a container of 5,000 subfolders, entering one sent
# 13.3 KB against 7.6 and took 82 ms of CPU against 35, where a key should be answered in 50. Those are
# medians of 6, with `Tree` in this class's place, on the pseudo-terminal of benchmarks/screen.py.
class FolderTree(Items[TreeLine]):
    """The pane of containers and folders. It follows the table, and lists a folder when it is unfolded."""

    BINDINGS = [ACTIONS["parent"].bind("collapse")]

    def __init__(self, session: Session, rehydrations: Overview) -> None:
        super().__init__(self._draw_node, title="Containers", id="tree")
        self._session = session
        self._rehydrations = rehydrations
        self._children_of: dict[Folder, dict[Folder, None]] = {}
        self._remarks: dict[Folder, str] = {}
        self._open = {Folder()}
        self._listed: set[Folder] = set()
        self._here = Folder()

    def forget(self) -> None:
        """Drop every folder, as when the session has another catalog."""
        self._children_of, self._remarks, self._listed, self._open = {}, {}, set(), {Folder()}

    def follow(self, folder: Folder) -> None:
        """Show where the table is. The path to it is known without asking the service."""
        self._here = step = folder
        while not step.is_account:
            self._open.add(step)
            self._children_of.setdefault(step.parent, {})[step] = None
            step = step.parent
        self._rebuild()
        self.cursor = next((n for n, node in enumerate(self.items) if node.folder == folder), 0)
        self.reveal()
        self.repaint()

    def on_focus(self) -> None:
        self.load_ancestors()

    def load_ancestors(self) -> None:
        """List the folders above the table's, so that their other subfolders show too."""
        folder = self._here
        while self.display and not folder.is_account:
            folder = folder.parent
            if folder not in self._listed and folder not in self._remarks:
                self.load(folder)

    def add_subfolders(self, folder: Folder, rows: list[Row], fresh: bool = False) -> None:
        """Take subfolders from rows that were listed anyway. `fresh` means they are a listing's first."""
        if fresh:
            on_path = (
                child for child in self._children_of.get(folder, {}) if self._here.path.startswith(child.path)
            )
            self._children_of[folder] = dict.fromkeys(on_path)
            self._listed.add(folder)
            self._remarks.pop(folder, None)
        children = self._children_of.setdefault(folder, {})
        if found := [folder.folder(row.name) for row in rows if not row.size and row.is_folder]:
            children.update(dict.fromkeys(found[: max(0, MAX_CHILDREN - len(children))]))
        if len(children) >= MAX_CHILDREN and folder not in self._remarks:
            self._remarks[folder], fresh = "more in the table", True
        if fresh or (found and folder not in self._remarks):
            self._rebuild()

    def load(self, folder: Folder) -> None:
        """List a folder's subfolders in the background."""

        async def read() -> None:
            scanned = 0
            async with contextlib.aclosing(self._session.catalog.scan(folder, read_ahead=False)) as pages:
                async for page in pages:
                    self.add_subfolders(folder, page.items, fresh=not scanned)
                    scanned += len(page.items) or 1
                    if scanned >= _MAX_SCANNED and page.marker:
                        self._remarks[folder] = "more in the table"
                        break
            self._rebuild()

        def failed(error: BlobError) -> None:
            denied = isinstance(error, Refused)
            self._remarks[folder] = "may not be listed" if denied else "failed; open to retry"
            self._rebuild()

        sas = self._session.catalog.sas
        if sas and not sas.is_for_account and (folder.is_account or sas.is_for_one_blob):
            self._remarks[folder] = f"SAS for one {sas.scope}" if folder.is_account else ""
        else:
            self._remarks[folder] = "loading…"
            start_task(self, read, f"tree {folder!r}", on_error=failed)
        self._rebuild()

    def _rebuild(self) -> None:
        nodes = list(self._walk(Folder(), 0))
        self.notice = (
            [] if nodes else [paragraph("No containers." if Folder() in self._listed else "", "muted")]
        )
        self.show(nodes)

    def _walk(self, folder: Folder, depth: int) -> Iterator[TreeLine]:
        for child in sorted(self._children_of.get(folder, {}), key=str):
            yield TreeLine(child, depth)
            if child in self._open:
                yield from self._walk(child, depth + 1)
        if remark := self._remarks.get(folder):
            yield TreeLine(folder, depth, remark)

    def _draw_node(self, node: TreeLine, width: int) -> Line:
        folder, indent = node.folder, "  " * min(node.depth, max(0, width - 12) // 2)
        if node.remark:
            return [(indent + node.remark, "muted")]
        arrow = "▾ " if folder in self._open else "▸ "
        if folder in self._listed and not self._children_of.get(folder):
            arrow = "  "
        name = folder.prefix[len(folder.parent.prefix) : -1] if folder.prefix else folder.container
        role = "title" if folder == self._here else ""
        label = visible_name(name) or NO_NAME
        count, readiness = "", self._rehydrations.readiness(folder)
        is_left_to_children = folder in self._open and not self._rehydrations.has_pending_in(folder)
        if readiness and readiness.pending and not is_left_to_children:
            count = f" {readiness.ready}/{readiness.total}"
        label = paint.shorten(label, width - len(indent) - 2 - len(count))
        return [(indent + arrow, "muted"), (label, role), (count, "warning")]

    def unfold(self, folder: Folder) -> None:
        self._open.add(folder)
        if folder not in self._listed:
            self.load(folder)
        self._rebuild()

    def action_collapse(self) -> None:
        if (node := self.current) is None:
            return
        if node.folder in self._open and not node.remark and self._children_of.get(node.folder):
            self._open.discard(node.folder)
            self._rebuild()
        else:
            above = node.folder if node.remark else node.folder.parent
            self.move_to(
                next((n for n, item in enumerate(self.items) if item.folder == above), self.cursor or 0)
            )

    def on_key(self, event: events.Key) -> None:
        """Unfold a folder on the keys that open, except Enter, which takes the table there."""
        node = self.current
        if node and event.key != "enter" and event.key in shell(self).keys.keys["open"]:
            event.stop()
            self.unfold(node.folder)

    def on_click(self, event: events.Click) -> None:
        if (index := self.index_at(event.y)) is not None:
            event.prevent_default()
            self.move_to(index)
            node = self.items[index]
            if event.x > node.depth * 2 + 3:
                self.action_choose()
            elif node.folder in self._open:
                self.action_collapse()
            else:
                self.unfold(node.folder)
