"""The Shared Key signature."""

import base64
import hmac
from collections.abc import Mapping
from functools import lru_cache

_STANDARD_HEADERS = (
    "content-encoding",
    "content-language",
    "content-length",
    "content-md5",
    "content-type",
    "date",
    "if-modified-since",
    "if-match",
    "if-none-match",
    "if-unmodified-since",
    "range",
)


@lru_cache(maxsize=1024)
def header_rank(name: str) -> tuple[str, tuple[bool, ...]]:
    """The service's collation: hyphens only break ties, and `_` sorts before digits."""
    return name.replace("-", "").replace("_", "!"), tuple(character == "-" for character in name)


def string_to_sign(
    account: str, method: str, path: str, query: Mapping[str, str], headers: Mapping[str, str]
) -> str:
    """`path` is percent-encoded as on the wire; `query` values are decoded."""
    lowered = {name.lower(): value for name, value in headers.items()}
    if lowered.get("content-length") == "0":
        del lowered["content-length"]
    service_headers = sorted((name for name in lowered if name.startswith("x-ms-")), key=header_rank)
    return "\n".join(
        [
            method,
            *[lowered.get(name, "") for name in _STANDARD_HEADERS],
            *[f"{name}:{lowered[name]}" for name in service_headers],
            f"/{account}{path}",
            *[f"{name.lower()}:{query[name]}" for name in sorted(query, key=str.lower)],
        ]
    )


def sign(key: bytes, text: str) -> str:
    return base64.b64encode(hmac.digest(key, text.encode(), "sha256")).decode()
