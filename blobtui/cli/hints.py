"""What the user may have meant, when a location or a filter finds nothing. It changes no exit code."""

import asyncio
import contextlib
import re
from difflib import get_close_matches

from blobtui.catalog.completion import first_rows
from blobtui.catalog.query.fields import TERMS
from blobtui.catalog.query.filters import Query, parse_query
from blobtui.cli import console
from blobtui.model.address import Address, Folder
from blobtui.model.errors import BlobError, InvalidInput, NotFound
from blobtui.session import Session
from blobtui.text.shells import command_line

_SECONDS_TO_LOOK = 5
_WILDCARD = re.compile(r"[*?]")
#: How commands and inventory reports say that nothing is at a location.
_SAYS_ABSENT = re.compile(r"^There (are no blobs|is no blob)|^The report does not have")
_COMPARISON = re.compile(
    r"""(?x) (?<!\S) (?P<minus>-?) (?P<key>[A-Za-z_][\w.-]*)? \s* (?P<sign>[<>]=?|[=!]?=) \s*
    (?P<value>[^\s<>=]+ (?:\ (?i:[kmgt]i?b|days?)\b)? )"""
)
_SIZES = ("", "size", "length", "content-length", "bytes")
_TIMES = ("modified", "last_modified", "last-modified", "lastmodified", "date", "mtime")


def report_no_match(query: Query, recursive: bool) -> None:
    if meant := meant_filter(query):
        advice = f" It was read as text in names. Did you mean {command_line(['--filter', meant])}?"
    else:
        advice = "" if recursive else " -r includes subfolders."
    console.say(f"Nothing matches the filter.{advice}")


def meant_filter(query: Query) -> str | None:
    """A filter in this language, for one that has comparisons such as `size>1GB` or `tier=cool`."""
    if not any(term.key == "name" and re.search("[<>=]", term.text) for term in query.terms):
        return None
    meant = _COMPARISON.sub(_as_term, query.text)
    try:
        parse_query(meant)
    except InvalidInput:
        return None
    return None if meant == query.text else meant


def _as_term(found: re.Match[str]) -> str:
    key, sign, value = (found["key"] or "").lower(), found["sign"], found["value"].replace(" ", "")
    minus = "-" if bool(found["minus"]) != (sign == "!=") else ""
    if sign[0] in "<>":
        is_more, is_date = sign[0] == ">", re.match(r"[0-9]{4}-", value)
        if key in _SIZES:
            return f"{minus}{'larger' if is_more else 'smaller'}:{value}"
        if key in ("age", *_TIMES):  # a greater age is older, and a greater date newer
            return f"{minus}{'older' if is_more != bool(is_date) else 'newer'}:{value}"
        return f"{minus}{key}:{value}" if key in TERMS else found[0]
    if key == "name":
        return minus + value
    if key in _SIZES:
        return found[0]
    return f"{minus}{key}:{value}" if key in TERMS else f"{minus}tag:{found['key']}={value}"


async def report_empty(session: Session, folder: Folder) -> None:
    if folder.is_account:
        console.say("The account has no containers.")
        return
    advice = wildcard_advice(session, folder) or await _nearest_advice(session, folder)
    console.say(f"Nothing is in {folder}. {advice}".rstrip())


async def with_advice(session: Session, error: BlobError) -> BlobError:
    """The error, or one that suggests something better if it says that the location does not exist."""
    place = session.connection.place
    if isinstance(error, NotFound) and error.code == "ContainerNotFound":
        advice = await _nearest_advice(session, Folder(place.container))
    elif isinstance(error, NotFound) or (str(place) in error.cause and _SAYS_ABSENT.search(error.cause)):
        advice = wildcard_advice(session, place) or await _nearest_advice(session, place)
    else:
        return error
    if not advice:
        return error
    return (InvalidInput if isinstance(error, InvalidInput) else BlobError)(error.cause, advice)


def wildcard_advice(session: Session, place: Address | Folder) -> str:
    """How to match the names that a location with a wildcard was meant to. Empty if it has none."""
    name = _name_of(place)
    wildcard = _WILDCARD.search(name)
    if not wildcard:
        return ""
    folder = Folder(place.container, name[: wildcard.start()]).whole
    pattern = name[len(folder.prefix) :]
    options = ["-r"] if "/" in pattern or "**" in pattern else []
    pattern = re.sub(r"\*+", "*", pattern.removeprefix("**/") + ("*" if pattern.endswith("/") else ""))
    options += ["--filter", f"{pattern.replace(' ', '?') or '*'}"]
    return (
        f"A location takes no wildcards. Name {_as_typed(session, folder)} and add: {command_line(options)}"
    )


async def _nearest_advice(session: Session, place: Address | Folder) -> str:
    if not place.container or (isinstance(place, Address) and not place.is_base):
        return ""
    with contextlib.suppress(BlobError, TimeoutError):
        async with asyncio.timeout(_SECONDS_TO_LOOK):
            if nearest := await _nearest(session, f"{place.container}/{_name_of(place)}"):
                return f"Did you mean {_as_typed(session, nearest)}?"
    return ""


async def _nearest(session: Session, path: str) -> str | None:
    """The `container/name` that is most like one that does not exist. It lists at most two pages.

    The last segment is looked for first. If its folder is empty too, the first segment is.
    """
    container, _, name = path.partition("/")
    parent, wanted = (Folder(container, name).parent, name) if name else (Folder(), path)
    page, rest = await first_rows(session.catalog, parent), ""
    if not (page.items or page.marker) and parent.prefix:
        first, _, rest = name.partition("/")
        parent, wanted = Folder(container), f"{first}/"
        page = await first_rows(session.catalog, parent)
    elif page.marker and name:
        page = await first_rows(session.catalog, Folder(container, name[: len(parent.prefix) + 2]))
    if page.marker:  # the name itself may be further on
        return None
    start, names = len(parent.prefix), [row.name for row in page.items]
    if wanted in names or f"{wanted}/" in names:
        return None
    by_segment = {each[start:].rstrip("/").lower(): each for each in names if each.endswith("/") or not rest}
    for segment in get_close_matches(wanted[start:].rstrip("/").lower(), by_segment, 1, 0.7):
        return f"{container}/{by_segment[segment]}{rest}" if name else by_segment[segment]
    return None


def _name_of(place: Address | Folder) -> str:
    return place.name if isinstance(place, Address) else place.prefix


def _as_typed(session: Session, path: Folder | str) -> str:
    """With az:// if the location had that. A URL is not repeated, since it may hold a SAS."""
    return f"az://{path}" if "az://" in (session.connection.request.location or "").lower() else str(path)
