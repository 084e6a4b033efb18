"""The dialogs for copying and moving blobs within the account."""

from textual.app import ComposeResult

from blobtui.catalog.selection import Selection
from blobtui.changes.azcopy import InAnotherAccount, refuse_another_account
from blobtui.changes.change import Change
from blobtui.changes.copy import Copy
from blobtui.changes.destination import destination_of, only_folder, parse_destination, suggest_destination
from blobtui.changes.move import MoveBlob
from blobtui.model.address import Address, Folder
from blobtui.session import Session
from blobtui.ui.connect.address_field import DestinationField
from blobtui.ui.editors.editor import Editor
from blobtui.ui.kit.controls import Labelled
from blobtui.ui.kit.notices import Copied
from blobtui.ui.kit.paint import Paragraph, paragraph


class _DestinationEditor(Editor):
    """The base of both dialogs: one field for the destination, which starts with a suggestion."""

    label: str
    is_move = False
    needs_lease = False
    # Planning asks the service whether the destination's names are free.
    plans_slowly = True
    in_background = True

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(session, selection)
        self._destination = DestinationField(self.suggestion(), "container/path")
        #: The AzCopy command for the destination as it is typed, if that is in another account.
        self._azcopy = ""

    def suggestion(self) -> str:
        raise NotImplementedError

    def read_destination(self) -> Address | Folder:
        """The place that is typed. One in another account is refused, and its AzCopy command is offered."""
        text, endpoint = self._destination.text, self.session.client.endpoint
        self._azcopy = ""
        try:
            refuse_another_account(text, endpoint, self.selection, is_move=self.is_move)
        except InAnotherAccount as refusal:
            self._azcopy = refusal.command
            raise
        finally:
            self.query_one("#command").display = bool(self._azcopy)
        return parse_destination(text, endpoint)

    def action_command(self) -> None:
        if self._azcopy:
            self.app.push_screen(Copied("AzCopy command", self._azcopy))
        else:
            super().action_command()

    def fields(self) -> ComposeResult:
        self._destination.select_on_focus = False  # a name is more often altered than replaced
        self._destination.fill(self._destination.text)
        yield Labelled(self.label, self._destination)

    def remarks(self) -> list[Paragraph]:
        if self.selection.only_blob:
            return []
        if folder := only_folder(self.selection):
            return [paragraph(f"What is in {folder} goes straight into the folder that you name.", "muted")]
        return [paragraph("They go into the folder that you name, under their own names.", "muted")]


class CopyEditor(_DestinationEditor):
    """The dialog that copies blobs to another name or folder."""

    heading, label, verb = "Copy within the account", "Copy to", "Copy"

    def suggestion(self) -> str:
        if (folder := only_folder(self.selection)) and folder.prefix:
            return f"{folder.path.removesuffix('/')}-copy/"
        return suggest_destination(self.selection, "copy")

    def changes(self) -> list[Change]:
        return [Copy(*destination_of(self.selection, self.read_destination()))]


class MoveEditor(_DestinationEditor):
    """The dialog that moves or renames blobs."""

    heading, label, verb = "Move or rename", "Move to", "Move"
    is_move = True

    def suggestion(self) -> str:
        here = self.selection.only_blob or only_folder(self.selection) or self.selection.base
        return here.path if isinstance(here, Folder) else str(here.base)

    def changes(self) -> list[Change]:
        if not self._destination.is_edited:
            return []
        return [MoveBlob(*destination_of(self.selection, self.read_destination(), is_move=True))]


copy_blob = CopyEditor.open
move = MoveEditor.open
