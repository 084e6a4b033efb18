"""Copying and moving within the account: naming the destination."""

import posixpath

from textual.app import ComposeResult

from blobtui.catalog.selection import Selection
from blobtui.changes.change import Change
from blobtui.changes.copy import Copy
from blobtui.changes.destination import destination_of, only_folder, parse_destination
from blobtui.changes.move import MoveBlob
from blobtui.rest.address import Address, Folder
from blobtui.session import Session
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import run_dialog, selection
from blobtui.ui.editors.editor import Editor
from blobtui.ui.kit.controls import Field, Labelled
from blobtui.ui.kit.paint import Paragraph, paragraph


class _DestinationEditor(Editor):
    needs_lease = False
    plans_slowly = True
    in_background = True

    def __init__(
        self, heading: str, label: str, suggestion: str, session: Session, chosen: Selection
    ) -> None:
        super().__init__(heading, session, chosen)
        self._label = label
        self._destination = Field(suggestion, "container/path")

    @property
    def place(self) -> Address | Folder:
        return parse_destination(self._destination.text, self.session.client.endpoint)

    def fields(self) -> ComposeResult:
        self._destination.select_on_focus = False  # a name is more often altered than replaced
        self._destination.fill(self._destination.text)
        yield Labelled(self._label, self._destination)

    def remarks(self) -> list[Paragraph]:
        if self.selection.only_blob:
            return []
        if folder := only_folder(self.selection):
            return [paragraph(f"What is in {folder} goes straight into the folder that you name.", "muted")]
        return [paragraph("They go into the folder that you name, under their own names.", "muted")]


class CopyEditor(_DestinationEditor):
    verb = "Copy"

    def __init__(self, session: Session, chosen: Selection) -> None:
        super().__init__("Copy within the account", "Copy to", _name_for_copy(chosen), session, chosen)

    def changes(self) -> list[Change]:
        return [Copy(*destination_of(self.selection, self.place))]


class MoveEditor(_DestinationEditor):
    verb = "Move"

    def __init__(self, session: Session, chosen: Selection) -> None:
        here = chosen.only_blob or only_folder(chosen) or chosen.base
        name = here.path if isinstance(here, Folder) else str(here.base)
        super().__init__("Move or rename", "Move to", name, session, chosen)

    def changes(self) -> list[Change]:
        if not self._destination.is_edited:
            return []
        return [MoveBlob(*destination_of(self.selection, self.place, is_move=True))]


def _name_for_copy(chosen: Selection) -> str:
    if address := chosen.only_blob:
        stem, extension = posixpath.splitext(address.name)
        return f"{address.container}/{stem}-copy{extension}"
    if (folder := only_folder(chosen)) and folder.prefix:
        return f"{folder.path.removesuffix('/')}-copy/"
    if chosen.base.path:
        return f"{chosen.base.path}copy/"
    places = chosen.folders or chosen.blobs
    return f"{places[0].container if places else 'container'}/copy/"


async def copy_blob(browser: Browser) -> None:
    await run_dialog(browser, CopyEditor(browser.session, selection(browser)))


async def move(browser: Browser) -> None:
    await run_dialog(browser, MoveEditor(browser.session, selection(browser)))
