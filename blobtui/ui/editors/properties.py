"""The editor for content type, caching and the other HTTP properties."""

from textual.app import ComposeResult

from blobtui.catalog.selection import Selection
from blobtui.changes.change import Change
from blobtui.changes.properties import EditProperties
from blobtui.rest.errors import InvalidInput
from blobtui.rest.models import HTTP_PROPERTIES, Pairs
from blobtui.rules import pairs, readable
from blobtui.session import Session
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import run_dialog, selection
from blobtui.ui.editors.editor import Editor, Unavailable
from blobtui.ui.kit.controls import Field, Labelled
from blobtui.ui.kit.paint import Paragraph, paragraph

CLEAR = "-"


class PropertyEditor(Editor):
    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__("Properties", session, selection)
        self._fields: dict[str, Field] = {}
        self._shown: Pairs = {}

    def fields(self) -> ComposeResult:
        if self.blob and self.context:
            if obstacle := EditProperties.obstacle(self.blob, self.context):
                raise Unavailable(f"Its properties cannot be changed: {obstacle}.")
            self._shown = self.blob.http
        for name in HTTP_PROPERTIES:
            if self.blob or name != "Content-MD5":
                self._fields[name] = Field(self._shown.get(name, ""), "" if self.blob else "(unchanged)")
                yield Labelled(name, self._fields[name], width=21)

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


async def edit_properties(browser: Browser) -> None:
    await run_dialog(browser, PropertyEditor(browser.session, selection(browser)))
