"""Choosing where copies go."""

import posixpath

from textual.app import ComposeResult

from blobtui.catalog.selection import Selection
from blobtui.changes.change import Change
from blobtui.changes.copy import Copy
from blobtui.rest.address import Address, Folder
from blobtui.rest.errors import InvalidInput
from blobtui.rest.location import parse_path
from blobtui.session import Session
from blobtui.ui.editors.editor import Editor
from blobtui.ui.widgets.controls import Field, Labelled


def suggested_destination(selection: Selection, word: str) -> str:
    if address := selection.only_blob:
        stem, extension = posixpath.splitext(address.name)
        return f"{address.container}/{stem}-{word}{extension}"
    if selection.base.path:
        return f"{selection.base.path}{word}/"
    places = selection.folders or selection.blobs
    return f"{places[0].container if places else 'container'}/{word}/"


def copy_to(selection: Selection, text: str) -> tuple[str, str, str]:
    """The container, prefix and strip of a `Copy`. Into a folder, blobs keep their names below the base."""
    place = parse_path(text.strip().removeprefix("az://"))
    if isinstance(place, Folder) and place.is_account:
        raise InvalidInput("The destination is empty.", "Write container/path.")
    source = selection.only_blob
    if isinstance(place, Address):
        if source:
            return place.container, place.name, source.name
        place = Folder(place.container, f"{place.name}/")
    return place.container, place.prefix, (source.folder if source else selection.base).prefix


class CopyEditor(Editor):
    needs_lease = False
    plans_slowly = True
    in_background = True
    verb = "Copy"

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__("Copy within the account", session, selection)
        self._destination = Field(suggested_destination(selection, "copy"), "container/path")

    def fields(self) -> ComposeResult:
        yield Labelled("Copy to", self._destination)

    def changes(self) -> list[Change]:
        return [Copy(*copy_to(self.selection, self._destination.text))]
