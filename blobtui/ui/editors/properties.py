"""The editor for content type, caching and the other HTTP properties."""

from textual.app import ComposeResult

from blobtui.changes.change import Change
from blobtui.changes.properties import EditProperties
from blobtui.model import pairs
from blobtui.model.blob import HTTP_PROPERTIES
from blobtui.model.errors import InvalidInput
from blobtui.text import readable
from blobtui.ui.editors.blob_dialog import Unavailable
from blobtui.ui.editors.editor import Editor
from blobtui.ui.kit.controls import Labelled, TextField
from blobtui.ui.kit.paint import Paragraph, paragraph
from blobtui.ui.kit.shell import start_task

CLEAR = "-"


class PropertyEditor(Editor):
    """The dialog with a field for each HTTP property. For several blobs, an empty field changes nothing."""

    heading = "Properties"

    def fields(self) -> ComposeResult:
        if self.blob and self.context and (obstacle := EditProperties.obstacle(self.blob, self.context)):
            raise Unavailable(f"Its properties cannot be changed: {obstacle}.")
        self._shown = self.blob.http if self.blob else {}
        names = [name for name in HTTP_PROPERTIES if self.blob or name != "Content-MD5"]
        placeholder = "" if self.blob else "(unchanged)"
        self._fields = {name: TextField(self._shown.get(name, ""), placeholder) for name in names}
        if self.blob is None:
            start_task(self, self._read_several, "read", on_error=lambda error: None)  # the review will tell
        for name, field in self._fields.items():
            yield Labelled(name, field, width=21)

    async def _read_several(self) -> None:
        await self.read_several(EditProperties.listing_includes)

    def remarks(self) -> list[Paragraph]:
        advice = f"An empty field keeps each blob's value; '{CLEAR}' clears it."
        return [] if self.blob else [paragraph(advice, "muted")]

    def changes(self) -> list[Change]:
        typed = {name: text for name, field in self._fields.items() if (text := field.text.strip())}
        for name, value in typed.items():
            if problem := EditProperties.pair_problem(name, value):
                raise InvalidInput(readable.sentence(problem))
        edits = pairs.differences(self._shown, typed)
        return [EditProperties({k: None if v == CLEAR else v for k, v in edits.items()})] if edits else []


edit_properties = PropertyEditor.open
