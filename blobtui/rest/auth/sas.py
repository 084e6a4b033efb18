"""Reading a shared access signature: what it allows, where, and until when."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from urllib.parse import quote, unquote

from blobtui.model.errors import InvalidInput
from blobtui.model.redaction import Secret
from blobtui.text.escapes import unescape
from blobtui.text.pasted import setting_value, unwrap

#: The SAS parameters that replace Cache-Control and the Content-* headers in replies.
RESPONSE_OVERRIDES = ("rscc", "rscd", "rsce", "rscl", "rsct")
#: Any other parameter belongs to the request that the SAS was copied from, and must not join ours.
SAS_FIELDS = frozenset(
    {
        *("sv", "sp", "st", "se", "si", "sip", "spr", "ses", "sig"),
        *("ss", "srt"),  # an account SAS
        *("sr", "sdd", *RESPONSE_OVERRIDES),  # a service SAS
        *("skoid", "sktid", "skt", "ske", "sks", "skv", "skdutid"),  # a user delegation key
        *("saoid", "suoid", "sduoid", "scid", "srh", "srq"),  # whom and what it is delegated to
    }
)
SIGNATURE_LENGTH = 44  # an HMAC-SHA256 in base64
_FREE_TEXT = ("si", *RESPONSE_OVERRIDES)
_TIMES = ("st", "se", "skt", "ske")
_ENCODED_SIGNATURE_FIELD = re.compile(r"(?i)(?:^|%26|%3F|\?)sig%3D")
_ENCODED_SEPARATOR = re.compile(rf"(?i)%26(?=(?:{'|'.join(sorted(SAS_FIELDS))})=)")
_ENCODED_TWICE = re.compile(r"%25(?=[0-9a-fA-F]{2})")
_GUID = re.compile(r"(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_COPY_AGAIN = "Copy it again from where it was made."


@dataclass(frozen=True, eq=False)
class Sas:
    """A shared access signature: its token, and what its fields say that it allows."""

    token: Secret
    #: Every SAS field but the signature.
    fields: dict[str, str]
    #: False for a signature that has lost or gained characters.
    has_whole_signature: bool = True

    @classmethod
    def parse(cls, text: str) -> "Sas":
        """Read a token as it is pasted, or the query of a URL that has one."""
        text = unescape(unwrap(setting_value(text)).strip("\"'"))
        if "://" in text.partition("?")[0].partition("=")[0]:
            text = text.partition("?")[2]
        return cls.of(query_pairs(text))

    @classmethod
    def of(cls, pairs: list[tuple[str, str]]) -> "Sas":
        """Pick the SAS out of a query's parameters, as `query_pairs` gives them."""
        encoded: dict[str, str] = {}
        for name, value in pairs:
            if name == "sig":
                Secret(value)
            if name in SAS_FIELDS and encoded.setdefault(name, value) != value:
                raise InvalidInput(f"The SAS has two different values for '{name}'.", "Keep one token.")
        _refuse_damage(encoded, pairs)
        encoded = _decode_extra_layer(encoded)
        signature = _signature(encoded["sig"])
        if not re.fullmatch(r"[\w%/=.-]+", encoded["sig"]) or "%20" in encoded["sig"]:
            encoded["sig"] = quote(signature, safe="")  # a bare '+' would arrive as a space
        for name in _FREE_TEXT:
            if name in encoded:  # a browser's address bar shows these decoded
                encoded[name] = quote(encoded[name], safe="%!$'()*+,/:;=?@", errors="replace")
        token = "&".join(f"{name}={value}" for name, value in encoded.items())
        if not re.fullmatch(r"[!-~]+", token) or "#" in token:
            raise InvalidInput("The SAS has a space, line break or stray character in it.", _COPY_AGAIN)
        fields = {name: unquote(value) for name, value in encoded.items() if name != "sig"}
        return cls(Secret(token), fields, len(signature) == SIGNATURE_LENGTH)

    @property
    def permissions(self) -> str | None:
        """Its permission letters, or None when a stored access policy holds them."""
        return self.fields.get("sp")

    @property
    def is_for_account(self) -> bool:
        return "srt" in self.fields or "ss" in self.fields

    @property
    def is_for_one_blob(self) -> bool:
        return self.fields.get("sr") in ("b", "bs", "bv")

    @property
    def bound_user(self) -> str | None:
        """The object ID of the one user that it works for, if it names one."""
        return self.fields.get("sduoid") or None

    @property
    def bound_tenant(self) -> str | None:
        """That user's tenant, which is the signer's unless the SAS names another."""
        tenant = self.fields.get("skdutid") or self.fields.get("sktid", "")
        return tenant if _GUID.fullmatch(tenant) else None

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
        """When it ends. A delegation SAS also ends with the key that signed it."""
        ends = [_moment(self.fields.get(name)) for name in ("se", "ske")]
        return min(filter(None, ends), default=None)

    def lacks(self, letter: str) -> bool:
        return self.permissions is not None and letter not in self.permissions


def query_pairs(query: str) -> list[tuple[str, str]]:
    """Split a query into lower-case names, and values that stay encoded.

    A query that was itself URL-encoded is decoded first.
    """
    if not re.search(r"(?i)(?:^|[&?])sig=", query):
        if re.search(r"(?i)sig%253D", query):
            query = unquote(query)
        if _ENCODED_SIGNATURE_FIELD.search(query):
            query = unquote(query)
        else:
            query = _ENCODED_SEPARATOR.sub("&", query)
    parts = (part.lstrip("?").partition("=") for part in query.split("&") if part)
    return [(name.lower(), value) for name, _, value in parts]


def is_encoded_twice(pairs: list[tuple[str, str]]) -> bool:
    """Whether a SAS was URL-encoded twice, which shows as a '%' in a field that cannot hold one."""
    return any(_ENCODED_TWICE.search(value) for name, value in pairs if name in ("sig", *_TIMES))


def _decode_extra_layer(encoded: dict[str, str]) -> dict[str, str]:
    """Undo a second URL-encoding.

    Free text may hold a real '%', so it is decoded only if the dates show that every field needs it.
    """
    everything = is_encoded_twice([(name, encoded.get(name, "")) for name in _TIMES])
    return {
        name: _ENCODED_TWICE.sub("%", value) if everything or name not in _FREE_TEXT else value
        for name, value in encoded.items()
    }


def _refuse_damage(encoded: dict[str, str], pairs: list[tuple[str, str]]) -> None:
    """Refuse a SAS whose escaping has lost characters or cannot be safely undone, and name the cause."""
    if any(re.search(r"T\d\dA\d\d", encoded.get(name, "")) for name in _TIMES):
        raise InvalidInput(
            "A batch file has taken the SAS's %-escapes for its own arguments, and removed them.",
            "Write each % as %% in the batch file.",
        )
    if encoded.get("sv", "").startswith("3D"):
        raise InvalidInput(
            "The SAS is in an e-mail's quoted-printable encoding, with =3D for '='.",
            "Copy it from the message as it is displayed, not from its source.",
        )
    if encoded.get("sig"):
        return
    for name, value in pairs:
        if joined := re.search(r"(?i)(u0026|amp;|%2526|[^a-z0-9])sig=", f"{name}={value}"):
            raise InvalidInput(
                f"The SAS has '{joined[1]}' where '&' belongs, so another tool has escaped or changed it.",
                _COPY_AGAIN,
            )
    raise InvalidInput(
        "The SAS has no signature (its 'sig' parameter).",
        "Copy all of it, and quote it in a shell so that '&' does not cut it short.",
    )


def _signature(encoded: str) -> str:
    signature = unquote(encoded)
    if len(signature) == SIGNATURE_LENGTH:
        signature = signature.replace(" ", "+")  # it was decoded as a form, where '+' means a space
    if "REDACTED" in signature or not signature.strip("*"):
        raise InvalidInput("The SAS's signature is masked, as it is in a log.", _COPY_AGAIN)
    Secret(signature)
    if stray := re.search(r"[^\w+/=-]", signature, re.ASCII):
        what = "a space or line break" if stray[0].isspace() else f"the stray character {stray[0]!r}"
        raise InvalidInput(f"The SAS has {what} in its signature.", _COPY_AGAIN)
    return signature


def _moment(text: str | None) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text or "")
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
