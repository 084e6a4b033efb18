"""Choosing where copies go."""

import posixpath

from blobtui.catalog.selection import Selection
from blobtui.rest.address import Address, Folder
from blobtui.rest.errors import InvalidInput
from blobtui.rest.location import parse_path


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
