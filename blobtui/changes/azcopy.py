"""Refusing a copy or move to another account, with the AzCopy command that makes the copy."""

from blobtui.catalog.selection import Selection
from blobtui.changes.destination import as_folder, only_folder
from blobtui.connect.location import parse_location
from blobtui.model.address import Address, Folder
from blobtui.model.errors import InvalidInput
from blobtui.rest.endpoint import Endpoint
from blobtui.text.shells import command_line

#: With these, AzCopy puts a/x at b/x as blobtui does, and not at b/a/x.
_CONTENTS_OF_FOLDER = ("--recursive", "--as-subdir=false")
_MOST_PATHS_IN_A_COMMAND = 20
_LIST_FILE = "names.txt"


class InAnotherAccount(InvalidInput):
    """The destination is in another account. `command` is empty if no single AzCopy command would do."""

    def __init__(self, destination: Endpoint, advice: str, command: str = "") -> None:
        super().__init__(
            f"The destination is in another account, {destination.label}. "
            "Copying or moving between accounts is not supported.",
            f"{advice}\n{command}".strip(),
        )
        self.command = command


def refuse_another_account(
    text: str, source: Endpoint, selection: Selection, *, is_move: bool, may_be_folder: bool = False
) -> None:
    """Raise `InAnotherAccount` if the typed destination is not in the account at `source`.

    The command's URLs are built afresh from endpoint and name, so no SAS that was typed gets into them.
    With `may_be_folder`, a single blob may be a folder typed without its slash, as AzCopy allows too.
    """
    location = parse_location(text, source) if "://" in text else None
    if not (location and location.endpoint) or location.endpoint.primary_url == source.primary_url:
        return
    target, place = location.endpoint, location.place
    if not place.container or (isinstance(place, Address) and not place.is_base):
        raise InAnotherAccount(target, "Name a container, folder or blob there, to get the AzCopy command.")
    advice = ["Run 'azcopy login' first, or add a SAS to each URL. --s2s-preserve-blob-tags keeps tags."]
    folder, options = only_folder(selection), ["--overwrite=false"]
    if blob := selection.only_blob:
        urls = [source.url_of(blob), target.url_of(place)]
        options += _CONTENTS_OF_FOLDER if may_be_folder and blob.is_base else ()
    elif folder and folder.container and folder == folder.whole and not selection.query:
        urls = [source.url_of(folder) + ("" if selection.recursive else "*"), target.url_of(as_folder(place))]
        options += _CONTENTS_OF_FOLDER if selection.recursive else ()
    elif selection.base.is_account or not all(blob.is_base for blob in selection.blobs):
        raise InAnotherAccount(target, "Choose one container or one version, to get the AzCopy command.")
    else:
        base = (folder or selection.base).whole
        urls = [source.url_of(base), target.url_of(as_folder(place))]
        options += _CONTENTS_OF_FOLDER
        if paths := _paths_below(base, selection):
            options.append(f"--include-path={';'.join(paths)}")
        else:
            options.append(f"--list-of-files={_LIST_FILE}")
            advice.append(f"Put the chosen names in {_LIST_FILE}, one a line, without the leading {base}.")
    if not (source.cloud and target.cloud):  # AzCopy tells the service by Azure's host names
        options.append("--from-to=BlobBlob")
    if is_move:
        advice.append(
            "It only copies, and skips names that are taken: check before you delete the originals."
        )
    command = command_line(["azcopy", "copy", *urls, *options])
    raise InAnotherAccount(target, " ".join(["AzCopy can copy it.", *advice]), command)


def _paths_below(base: Folder, selection: Selection) -> list[str]:
    """The chosen blobs and folders as --include-path takes them. Empty if it cannot express them."""
    if selection.view or selection.query or any(folder != folder.whole for folder in selection.folders):
        return []
    names = [*(blob.name for blob in selection.blobs), *(folder.prefix for folder in selection.folders)]
    if len(names) > _MOST_PATHS_IN_A_COMMAND or any(";" in name or not name.isprintable() for name in names):
        return []
    return [name.removeprefix(base.prefix) for name in names]
