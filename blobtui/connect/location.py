"""Reading a LOCATION as people paste it."""

import re
from dataclasses import dataclass
from urllib.parse import SplitResult, parse_qs, unquote

from blobtui.model.address import Address, Folder
from blobtui.model.errors import InvalidInput
from blobtui.rest.auth.sas import SAS_FIELDS, Sas, is_encoded_twice, query_pairs
from blobtui.rest.endpoint import (
    EMULATOR_ACCOUNT,
    Endpoint,
    account_in_host,
    cloud_of_portal,
    is_ip,
    origin,
    split_url,
)
from blobtui.text.escapes import unescape_url
from blobtui.text.pasted import setting_value, unwrap, unwrap_path
from blobtui.text.stray_secrets import refuse_secret

MAX_LOCATION = 16_384
_FORMS = "Use an https:// URL, az://container/path, or an abfss:// or wasbs:// URL."
_HADOOP_SCHEMES = ("abfs", "wasb", "wasbs", "abfss")
#: Left in URLs that are copied from a browser or a log.
_REQUEST_PARAMETERS = {
    *("restype", "comp", "timeout", "api-version", "snapshot", "versionid"),
    *("prefix", "delimiter", "marker", "maxresults", "include", "showonly", "startfrom"),
    *("resource", "directory", "recursive", "continuation", "upn"),  # Data Lake's listing
}
_CONTAINER = re.compile(r"\$[a-z]+|[a-z0-9][a-z0-9-]{0,62}")
_SAFE_LINK = re.compile(r"(?i)https://[a-z0-9]+\.safelinks\.protection\.outlook\.com/\?")


@dataclass(frozen=True)
class Location:
    """A place, and as much of the way to reach it as the text gave."""

    place: Address | Folder
    endpoint: Endpoint | None = None
    sas: Sas | None = None


def parse_location(text: str, known: Endpoint | None = None) -> Location:
    """Read an az:// path, or a blob, Data Lake, Hadoop or portal URL.

    `known` is an endpoint the user configured; it settles where the account ends in its URLs.
    """
    if len(text) > MAX_LOCATION:
        raise InvalidInput(f"The location is longer than {MAX_LOCATION:,} characters.", _FORMS)
    if not text.isascii() and re.search("[\ud800-\udfff]", text):
        raise InvalidInput("The location is not valid UTF-8.", "Percent-encode the name in a URL.")
    text = setting_value(text)
    if unwrap(text).lower().startswith("az://"):
        refuse_secret(text, "The location")
        return Location(parse_path(unwrap_path(text)[len("az://") :]))
    text = unescape_url(_behind_safe_link(unwrap(text)))
    scheme, separator, _ = text.partition("://")
    scheme = scheme.lower()
    if not separator or scheme not in ("http", "https", *_HADOOP_SCHEMES):
        raise InvalidInput("That is not a location.", _likely_form(text) or _FORMS)
    if re.search(r"[\t\r\n]", text):
        raise InvalidInput("The URL has a line break or tab in it.", "Paste it as one line.")
    parts = split_url(text, (*_HADOOP_SCHEMES, "http", "https"))
    if cloud := cloud_of_portal(parts.hostname or ""):
        from blobtui.connect.portal import read_portal_url

        page = read_portal_url(parts, cloud)
        return Location(_with_history(parse_path(page.path), page.history), page.endpoint)
    if "#" in text:
        raise InvalidInput("A '#' in a URL is ambiguous.", "Write it as %23, or use az://container/path.")
    if scheme in _HADOOP_SCHEMES:
        endpoint, path = _split_hadoop(parts)
    else:
        endpoint, path = _split_http(parts, known)
    pairs = query_pairs(parts.query)
    _refuse_ambiguous_path(path, pairs)
    refuse_secret(path, "The URL's path")
    return _with_query(parse_path(_decode(path)), endpoint, pairs)


def _likely_form(text: str) -> str:
    """Advice for text that lacks only its scheme. Nothing that could hold a secret is repeated."""
    if re.match(r"(?i)[a-z0-9.-]+\.(blob|dfs)\.core\.", text):
        return "Start it with https://."
    path = re.sub(r"(?i)^(az:/*|(azure|blob|s3|gs)://|/)", "", text).replace("\\", "/")
    if _CONTAINER.fullmatch(path.partition("/")[0]) and not re.search(r"[=?;+&%]", path) and len(path) < 200:
        return f"Did you mean az://{path}?"
    return ""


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


def _behind_safe_link(text: str) -> str:
    """The URL inside the wrapper that Outlook puts around each link, or else the text as it is."""
    if wrapper := _SAFE_LINK.match(text):
        return parse_qs(text[wrapper.end() :]).get("url", [""])[0]
    return text


def _refuse_ambiguous_path(path: str, pairs: list[tuple[str, str]]) -> None:
    if not pairs and re.search(r"(?i)%3F", path) and re.search(r"(?i)(&|%26|%3F)sig(=|%3D)", path):
        raise InvalidInput(
            "The URL's '?' is URL-encoded as %3F, which makes its SAS part of the name.",
            "Put the '?' back. If a blob really has that name, pick it in the browser or with --names-from.",
        )
    if is_encoded_twice(pairs) and re.search(r"%25[0-9a-fA-F]{2}", path):
        raise InvalidInput(
            "The SAS is URL-encoded twice, so it is unclear whether the name is too.",
            "Copy the URL again from where it was made.",
        )


def _with_query(place: Address | Folder, endpoint: Endpoint, pairs: list[tuple[str, str]]) -> Location:
    names = {name for name, _ in pairs}
    sas = None
    if names & SAS_FIELDS or any("sig=" in value for _, value in pairs):
        sas = Sas.of(pairs)
    elif names - _REQUEST_PARAMETERS:
        raise InvalidInput(
            "The text after '?' is not a SAS.", "If the '?' is part of the name, write it as %3F."
        )
    if sas and sas.is_for_one_blob and isinstance(place, Folder) and place.prefix:
        place = Address(place.container, place.prefix)
    request = {name: value for name, value in pairs if name in _REQUEST_PARAMETERS}
    if isinstance(place, Folder) and place.container and not place.prefix:
        place = Folder(place.container, _listed_prefix(request))
    history = {name: _decode(value) for name, value in pairs if name in ("snapshot", "versionid")}
    return Location(_with_history(place, history), endpoint, sas)


def _listed_prefix(request: dict[str, str]) -> str:
    """The prefix or directory in a listing's URL, which must not come to mean the whole container."""
    if directory := _decode(request.get("directory", "").replace("+", " ")).strip("/"):
        return f"{directory}/"
    return _decode(request.get("prefix", "").replace("+", " "))


def _with_history(place: Address | Folder, history: dict[str, str]) -> Address | Folder:
    """The place, narrowed to the "snapshot" or "versionid" in `history`, if there is one."""
    if not history:
        return place
    if not all(history.values()):
        raise InvalidInput("The URL's snapshot or version is empty.", "Fill it in, or leave it out.")
    if isinstance(place, Folder) or len(history) > 1:
        raise InvalidInput("A URL can name one snapshot or one version, of a blob.", "Remove the extra.")
    return Address(place.container, place.name, history.get("snapshot"), history.get("versionid"))


def _decode(text: str) -> str:
    try:
        return unquote(text, errors="strict")
    except UnicodeDecodeError:
        raise InvalidInput(
            "The URL has %-escapes that are not UTF-8.", "Write a literal '%' as %25."
        ) from None
