"""Reading a LOCATION as people paste it."""

import re
from dataclasses import dataclass
from urllib.parse import SplitResult, unquote

from blobtui.rest.address import Address, Folder
from blobtui.rest.endpoint import EMULATOR_ACCOUNT, Endpoint, account_in_host, is_ip, origin, split_url
from blobtui.rest.errors import InvalidInput
from blobtui.rest.sas import Sas

MAX_LOCATION = 16_384
_FORMS = "Use an https:// URL, az://container/path, or an abfss:// or wasbs:// URL."
_HADOOP_SCHEMES = ("abfs", "wasb", "wasbs", "abfss")
_REQUEST_PARAMETERS = {"restype", "comp", "timeout"}  # left in URLs copied from a browser or a log
_CONTAINER = re.compile(r"\$[a-z]+|[a-z0-9][a-z0-9-]{0,62}")


@dataclass(frozen=True)
class Location:
    """A place, and as much of the way to reach it as the text gave."""

    place: Address | Folder
    endpoint: Endpoint | None = None
    sas: Sas | None = None


def unwrap(text: str) -> str:
    """Drop the white space and the pair of quotes that pasting adds."""
    text = text.strip().lstrip("\ufeff")
    for opening, closing in ('""', "''", "“”", "‘’", "<>"):
        if len(text) > 1 and text[0] == opening and text[-1] == closing:
            return text[1:-1].strip()
    return text


def parse_location(text: str, known: Endpoint | None = None) -> Location:
    """`known` is an endpoint the user configured; it settles where the account ends in its URLs."""
    if len(text) > MAX_LOCATION:
        raise InvalidInput(f"The location is longer than {MAX_LOCATION:,} characters.", _FORMS)
    if not text.isascii() and re.search("[\ud800-\udfff]", text):
        raise InvalidInput("The location is not valid UTF-8.", "Percent-encode the name in a URL.")
    # An az:// path is literal, so a trailing space there is part of the name.
    text = text.lstrip().rstrip("\r\n") if text.lstrip()[:5].lower() == "az://" else unwrap(text)
    scheme, separator, rest = text.partition("://")
    scheme = scheme.lower()
    if separator and scheme == "az":
        return Location(parse_path(rest))
    if not separator or scheme not in ("http", "https", *_HADOOP_SCHEMES):
        raise InvalidInput("That is not a location.", _FORMS)
    if re.search(r"[\t\r\n]", text):
        raise InvalidInput("The URL has a line break or tab in it.", "Paste it as one line.")
    if "#" in text:
        raise InvalidInput("A '#' in a URL is ambiguous.", "Write it as %23, or use az://container/path.")
    parts = split_url(text, (*_HADOOP_SCHEMES, "http", "https"))
    if scheme in _HADOOP_SCHEMES:
        endpoint, path = _split_hadoop(parts)
    else:
        endpoint, path = _split_http(parts, known)
    return _with_query(parse_path(_decode(path)), endpoint, parts.query)


def parse_path(path: str) -> Address | Folder:
    """Read a literal `container/path`. A trailing slash means a folder."""
    if not path:
        return Folder()
    container, _, name = path.partition("/")
    container = container.strip().lower()
    if not _CONTAINER.fullmatch(container):
        raise InvalidInput(
            f"'{container[:70]}' is not a container name.",
            "Container names have only letters, digits and hyphens.",
        )
    if not name or name.endswith("/"):
        return Folder(container, name)
    return Address(container, name)


def _split_hadoop(parts: SplitResult) -> tuple[Endpoint, str]:
    if not parts.username or parts.password is not None:
        raise InvalidInput(
            "The URL names no container.",
            f"Write {parts.scheme}://container@account.dfs.core.windows.net/path.",
        )
    return Endpoint(origin(parts), account_in_host(parts.hostname or "")), parts.username + parts.path


def _split_http(parts: SplitResult, known: Endpoint | None) -> tuple[Endpoint, str]:
    base, host, path = origin(parts), parts.hostname or "", parts.path[1:]
    if known and f"{base}/{path}/".startswith(f"{known.url}/"):
        return known, f"{base}/{path}"[len(known.url) + 1 :]
    if account := account_in_host(host):
        return Endpoint(base, account), path
    if service := re.match(r"[^.]+\.(file|queue|table|z\d+\.web)\.core\.", host):
        raise InvalidInput(
            f"{host} is the account's {service[1]} service.", "Use its .blob. or .dfs. address."
        )
    first, _, below = path.partition("/")
    has_port = base.rpartition(":")[2].isdigit()
    if not (is_ip(host) or "." not in host or has_port or first == EMULATOR_ACCOUNT):
        return Endpoint(base, ""), path  # a custom domain
    if not re.fullmatch(r"[A-Za-z0-9]+(-secondary)?", first):
        raise InvalidInput(
            f"A URL on {host} starts with the account's name.", f"Write {base}/{EMULATOR_ACCOUNT}/container."
        )
    return Endpoint(f"{base}/{first}", first.removesuffix("-secondary")), below


def _with_query(place: Address | Folder, endpoint: Endpoint, query: str) -> Location:
    chosen: dict[str, str] = {}
    token = []
    for pair in filter(None, query.replace("&amp;", "&").lstrip("?").split("&")):
        name, _, value = pair.partition("=")
        if name.lower() in ("snapshot", "versionid"):
            chosen[name.lower()] = _decode(value)
        elif name not in _REQUEST_PARAMETERS:
            token.append(pair)
    if token and not any(pair.startswith(("sig=", "sv=", "sp=")) for pair in token):
        raise InvalidInput(
            "The text after '?' is not a SAS.", "If the '?' is part of the name, write it as %3F."
        )
    sas = Sas.parse("&".join(token)) if token else None
    if sas and sas.is_for_one_blob and isinstance(place, Folder) and place.prefix:
        place = Address(place.container, place.prefix)
    if chosen:
        if not all(chosen.values()):
            raise InvalidInput("The URL's snapshot or version is empty.", "Fill it in, or leave it out.")
        if isinstance(place, Folder) or len(chosen) > 1:
            raise InvalidInput("A URL can name one snapshot or one version, of a blob.", "Remove the extra.")
        place = Address(place.container, place.name, chosen.get("snapshot"), chosen.get("versionid"))
    return Location(place, endpoint, sas)


def _decode(text: str) -> str:
    try:
        return unquote(text, errors="strict")
    except UnicodeDecodeError:
        raise InvalidInput(
            "The URL has %-escapes that are not UTF-8.", "Write a literal '%' as %25."
        ) from None
