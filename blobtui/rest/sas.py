"""Reading a shared access signature: what it allows, where, and until when."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from urllib.parse import quote, unquote

from blobtui.rest.errors import InvalidInput
from blobtui.rest.redaction import Secret


@dataclass(frozen=True, eq=False)
class Sas:
    token: Secret
    #: Every parameter but the signature.
    fields: dict[str, str]

    @classmethod
    def parse(cls, text: str) -> "Sas":
        token = text.strip().strip("\"'").lstrip("?").replace("&amp;", "&")
        pairs = [pair.partition("=") for pair in token.split("&") if pair]
        fields = {name: unquote(value) for name, _, value in pairs}
        signature = fields.pop("sig", "")
        if not signature:
            raise InvalidInput(
                "The SAS has no signature (its 'sig' parameter).",
                "Copy all of it, and quote it in a shell so that '&' does not cut it short.",
            )
        Secret(signature)
        if not re.fullmatch(r"[!-~]+", token) or "#" in token:
            raise InvalidInput("The SAS has a space, line break or stray character in it.", "Copy it again.")
        # Some tools print the signature decoded, and a bare '+' would arrive as a space.
        token = "&".join(
            f"sig={quote(signature, safe='')}" if name == "sig" and "+" in value else f"{name}={value}"
            for name, _, value in pairs
        )
        return cls(Secret(token), fields)

    @property
    def permissions(self) -> str | None:
        """None when a stored access policy holds them."""
        return self.fields.get("sp")

    @property
    def is_for_account(self) -> bool:
        return "srt" in self.fields or "ss" in self.fields

    @property
    def is_for_one_blob(self) -> bool:
        return self.fields.get("sr") in ("b", "bs", "bv")

    @property
    def scope(self) -> str:
        if self.is_for_account:
            return "account"
        if self.is_for_one_blob:
            return "blob"
        return "directory" if self.fields.get("sr") == "d" else "container"

    @property
    def starts(self) -> datetime | None:
        return _moment(self.fields.get("st"))

    @property
    def expires(self) -> datetime | None:
        """A delegation SAS also ends with the key that signed it."""
        ends = [_moment(self.fields.get(name)) for name in ("se", "ske")]
        return min(filter(None, ends), default=None)

    def lacks(self, letter: str) -> bool:
        return self.permissions is not None and letter not in self.permissions


def _moment(text: str | None) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text or "")
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
