"""Making a SAS link."""

from collections.abc import Iterable
from datetime import UTC, datetime

from textual.app import ComposeResult

from blobtui.rest.address import Address
from blobtui.rest.client import BlobClient
from blobtui.rest.errors import BlobError, InvalidInput
from blobtui.rest.links import make_link
from blobtui.rest.redaction import Secret
from blobtui.rules import parsing, readable
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Button, Field, Labelled, Switches
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.paint import paragraph
from blobtui.ui.kit.prose import Prose
from blobtui.ui.kit.shell import start_task

_RIGHTS = {"Read": "r", "Read and write": "rcw", "Read, write and delete": "rcwd"}


class LinkForm(Dialog[tuple[Secret, str]]):
    """Closes with the link and a sentence about it."""

    def __init__(self, client: BlobClient, place: Address | str) -> None:
        super().__init__("SAS link")
        self._client, self._place = client, place
        self._until = Field("+1h", "+1h, +7d or a date")
        self._rights = Switches(list(_RIGHTS)[:1] if client.read_only else list(_RIGHTS))

    def body(self) -> ComposeResult:
        subject = self._place if isinstance(self._place, Address) else f"Everything in {self._place}"
        yield Prose([paragraph(str(subject), "strong")], id="subject")
        yield Labelled("Valid until", self._until, width=13)
        yield Labelled("Allows", self._rights, width=13)

    def buttons(self) -> Iterable[Button]:
        yield self.apply_button("Make link")
        yield self.cancel_button()

    def _terms(self) -> tuple[datetime, str]:
        now = datetime.now(UTC)
        until = parsing.parse_date(self._until.text, now)
        if until <= now:
            raise InvalidInput(f"{readable.moment(until)} is in the past.")
        revoking = (
            "revoking the account's delegation keys"
            if self._client.credential.is_bearer
            else "rotating the key"
        )
        return until, (
            f"Whoever has the link can {self._rights.value.lower()} until {readable.moment(until)}. "
            f"Only {revoking} ends it sooner."
        )

    def on_input_changed(self) -> None:
        try:
            self.show_outcome([paragraph(self._terms()[1])])
        except BlobError as error:
            self.show_outcome(paint.explain(error))

    def on_switches_changed(self) -> None:
        self.on_input_changed()

    def on_input_submitted(self) -> None:
        self.action_apply()

    def on_switches_submitted(self) -> None:
        self.action_apply()

    def action_apply(self) -> None:
        async def make() -> None:
            until, terms = self._terms()
            letters = _RIGHTS[self._rights.value] + "l" * isinstance(self._place, str)
            self.close((await make_link(self._client, self._place, letters, until), terms))

        start_task(self, make, "link", on_error=lambda error: self.show_outcome(paint.explain(error)))
