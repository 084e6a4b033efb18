"""Turning LOCATION, -r, --filter and --names-from into the blobs that a command acts on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

from blobtui.catalog.live.lookup import blob_or_folder
from blobtui.catalog.query.filters import Query
from blobtui.catalog.selection import Selection
from blobtui.cli import console
from blobtui.cli.lists.identity import LineComparison, Match
from blobtui.cli.lists.in_account import addresses_in, understood, with_current_blobs
from blobtui.cli.lists.reading import names_option, read_names
from blobtui.cli.reading import filter_option, read_filter, recursive_option
from blobtui.connect.connection import NeedsAccount
from blobtui.jobs.plan import Plan
from blobtui.lists.line import Listed
from blobtui.model.address import Address, Folder
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.model.row import Row, Traits
from blobtui.session import Session

NO_NAMES = "The list has no names, so nothing was changed."


@dataclass(frozen=True)
class BlobChoice:
    """Which blobs a command is to act on, as -r, --filter and --names-from say."""

    recursive: bool
    query: Query
    #: None without --names-from.
    names: list[Listed] | None

    async def within(
        self, session: Session, place: Address | Folder, match: Match | None, *, with_deleted: bool = False
    ) -> Selection:
        """The selection at `place`, taken as written. Only for a list is the account asked what is there.

        With no `match`, a line that has a version id means that version, even while it is current.
        """
        if isinstance(place, Address):
            if self.names is not None:
                raise InvalidInput(
                    "--names-from needs a container or folder as the location.", "End it with '/'."
                )
            if self.query:
                raise InvalidInput(
                    "--filter narrows a folder, and this location is a blob.", "End it with '/'."
                )
            return Selection([place], base=place.folder)
        if place.is_account:
            raise InvalidInput("The location names no container.", "Name a container, folder or blob.")
        if self.names is None:
            return Selection(folders=[place], recursive=self.recursive, query=self.query, base=place.whole)
        if not session.has_account:
            raise NeedsAccount
        names = await understood(self.names, place, session.client, with_deleted=with_deleted)
        addresses, recheck = addresses_in(names, place), None
        if match:
            addresses = await with_current_blobs(names, addresses, session.client, match)
        if match in (Match.CONTENT, Match.EXACT):
            lines = list(zip(addresses, names, strict=True))
            recheck = LineComparison(lines, match, session.jobs.journal).differences
        addresses = list(dict.fromkeys(addresses))
        if self.query:
            by_name = Query.of_terms(term for term in self.query.terms if term.key == "name")
            matches = by_name.matcher(place.prefix)
            addresses = [address for address in addresses if matches(Row(address.name, 0, 0, Traits()))]
        chosen_by = dict.fromkeys(addresses, self.query) if self.query else {}
        return Selection(addresses, chosen_by=chosen_by, recheck=recheck, base=place.whole)

    async def existing(self, session: Session, match: Match | None = None) -> Selection:
        """The selection at the session's location, after asking whether that is a blob or a folder.

        With -r, a location that names no blob may be a folder without its slash.
        """
        place = session.connection.place
        if isinstance(place, Address):
            found = await blob_or_folder(session.client, place)
            if isinstance(found, Folder):
                if not self.recursive:
                    raise InvalidInput(f"{place} is a folder, not a blob.", "End it with '/', or add -r.")
                place = found
        return await self.within(session, place, match)

    def raise_if_nothing_found(self, plan: Plan, place: Address | Folder) -> None:
        """Raise for an empty folder, which is probably mistyped. A filter or a list may choose nothing."""
        if not (plan.examined or plan.versions_left_out or self.query or self.names is not None):
            raise BlobError(f"There are no blobs in {place}.", "Check the name; -r includes subfolders.")


def choice_options(command: Callable[..., int]) -> Callable[..., int]:
    """Adds the options, and hands the command a `choice` in their place. An empty list ends it at once."""

    @wraps(command)
    def with_choice(*arguments: Any, **given: Any) -> int:
        query, source = read_filter(given.pop("filters")), given.pop("names_from")
        names = None if source is None else read_names(source)
        if names == []:
            console.say(NO_NAMES)
            return console.DONE
        return command(*arguments, choice=BlobChoice(given.pop("recursive"), query, names), **given)

    return recursive_option(filter_option(names_option(with_choice)))
