"""What a half-typed filter, list of columns or name could become."""

import asyncio
import contextlib
import re
from collections import Counter, defaultdict

from blobtui.catalog.lister import Lister
from blobtui.catalog.query.fields import FIELDS, TERMS
from blobtui.model.address import Folder
from blobtui.model.errors import BlobError
from blobtui.model.include import Include
from blobtui.model.row import Row
from blobtui.rest.listing.page_parser import Page

#: How many blobs are looked at for their tag and metadata keys, and how many names are offered.
SAMPLED, _NAMES = 500, 100
_KINDS = {"tag": Include.TAGS, "meta": Include.METADATA}
#: A shorter word is more likely the start of a name.
_LETTERS_OF_A_KEY = 2
_NEEDS_NO_QUOTES = re.compile(r"[^\s\"'“‘,]+")


class Completions:
    """Suggests how to finish a filter, a list of columns or a name in one folder.

    It asks the service at most once for each thing, and a refusal only leaves fewer candidates.
    """

    def __init__(self, catalog: Lister, folder: Folder) -> None:
        self._catalog = catalog
        self._folder = folder
        self._pages: dict[tuple[Folder, Include | None], asyncio.Future[list[Row]]] = {}

    async def of_filter(self, text: str) -> list[str]:
        word = re.split(r"\s", text)[-1].removeprefix("-")
        key, colon, value = word.partition(":")
        if not colon:
            options = [f"{key}:" for key in TERMS] if len(word) >= _LETTERS_OF_A_KEY else []
            return _continued(text, word.lower(), options)
        if kind := _KINDS.get(key.lower()):
            name, equals, start = value.partition("=")
            found = await self.pairs(kind)
            if equals:
                return _continued(text, start, [each for each, _ in found.get(name, Counter()).most_common()])
            return _continued(text, name, list(found))
        values = TERMS[key.lower()][1].values if key.lower() in TERMS else ()
        return _continued(text, re.split("[,|]", value)[-1].lower(), list(values))

    async def of_columns(self, text: str) -> list[str]:
        word = text.rpartition(",")[2].lstrip()
        key, colon, start = word.partition(":")
        if colon and key.lower() in _KINDS:
            return _continued(text, start, list(await self.pairs(_KINDS[key.lower()])))
        return _continued(text, word.lower(), [*FIELDS, "tag:", "meta:"]) if word else []

    async def pairs(self, kind: Include) -> dict[str, Counter[str]]:
        """The values under each key of tags or metadata among the first blobs, commonest key first."""
        found: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for row in await self._rows(self._folder, kind):
            for key, value in (getattr(row, kind) or {}).items():
                found[key][value] += 1
        return dict(sorted(found.items(), key=lambda item: -item[1].total()))

    async def names(self, start: Folder) -> list[str]:
        """The first names that begin with a prefix, each as far as its next slash."""
        return [row.name for row in await self._rows(start, None)]

    async def _rows(self, folder: Folder, kind: Include | None) -> list[Row]:
        async def read() -> list[Row]:
            with contextlib.suppress(BlobError):
                if kind:
                    return (await first_page(self._catalog, folder, SAMPLED, kind)).items
                return (await first_page(self._catalog, folder, _NAMES)).items
            return []

        if (folder, kind) not in self._pages:
            self._pages[folder, kind] = asyncio.ensure_future(read())
        return await asyncio.shield(self._pages[folder, kind])


async def first_page(catalog: Lister, folder: Folder, size: int, include: Include | None = None) -> Page[Row]:
    """The first few rows of a folder.

    With tags or metadata to include, it reaches into subfolders, where the blobs may be.
    """
    pages = catalog.scan(
        folder,
        recursive=bool(include),
        include=[include] if include else (),
        first_page_size=size,
        read_ahead=False,
    )
    async with contextlib.aclosing(pages):
        return await anext(pages, Page([], None))


async def first_rows(catalog: Lister, folder: Folder) -> Page[Row]:
    """Up to a thousand of a folder's own rows, in one request."""
    # With metadata, no further request is needed to tell which empty blobs mark folders.
    include = [] if folder.is_account else [Include.METADATA]
    pages = catalog.scan(folder, include=include, first_page_size=1000, read_ahead=False)
    async with contextlib.aclosing(pages):
        return await anext(pages, Page([], None))


def _continued(text: str, start: str, options: list[str]) -> list[str]:
    """The text, completed by each option that begins with `start`. It ends in `start`, in some case."""
    fitting = [
        option for option in options if option.startswith(start) and _NEEDS_NO_QUOTES.fullmatch(option)
    ]
    return [text + option[len(start) :] for option in fitting]
