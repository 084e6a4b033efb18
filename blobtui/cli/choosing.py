"""Turning LOCATION, -r, --filter and --names-from into the blobs that a command acts on."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

from blobtui.catalog.live.lookup import blob_or_folder, peek
from blobtui.catalog.query.filters import Query
from blobtui.catalog.selection import Selection
from blobtui.changes.cautions import Alert
from blobtui.changes.change import Change
from blobtui.cli import console
from blobtui.cli.lists.identity import LineComparison, Match
from blobtui.cli.lists.in_account import addresses_in, understood, with_current_blobs
from blobtui.cli.lists.reading import names_option, read_names
from blobtui.cli.reading import filter_option, read_filter, recursive_option
from blobtui.connect.connection import NeedsAccount
from blobtui.jobs.plan import Plan
from blobtui.lists.line import Listed
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, InvalidInput, Refused
from blobtui.model.row import Row, Traits
from blobtui.session import Session

NO_NAMES = "The list has no names, so nothing was changed."
_SUBFOLDERS_NAMED = 5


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

    async def existing(
        self, session: Session, match: Match | None = None, *, past_empty_blob: bool = False
    ) -> Selection:
        """The selection at the session's location, after asking whether that is a blob or a folder.

        With -r, a location that names no blob may be a folder without its slash. With
        `past_empty_blob`, so may one that names an empty blob, which some tools leave beside each folder.
        """
        place = session.connection.place
        if isinstance(place, Address):
            found = await blob_or_folder(session.client, place)
            if (
                past_empty_blob
                and self.recursive
                and place.is_base
                and isinstance(found, Blob)
                and not found.size
            ):
                folder = Folder(place.container, f"{place.name}/")
                with contextlib.suppress(Refused):  # a SAS for the one blob
                    found = folder if await peek(session.client, folder, 1) else found
            if isinstance(found, Folder):
                if not self.recursive:
                    raise InvalidInput(f"{place} is a folder, not a blob.", "End it with '/', or add -r.")
                place = found
        return await self.within(session, place, match)

    def raise_if_nothing_found(self, session: Session, plan: Plan) -> None:
        """Raise for an empty folder, which is probably mistyped. A filter or a list may choose nothing."""
        if plan.steps or plan.versions_left_out or self.names is not None:
            return
        from blobtui.cli import hints

        place = session.connection.place
        if plan.examined:
            if Change.if_absent in plan.skipped and (advice := hints.wildcard_advice(session, place)):
                console.say(advice)
        elif self.query:
            hints.report_no_match(self.query, self.recursive)
        else:
            raise BlobError(f"There are no blobs in {place}.", "Check the name; -r includes subfolders.")


async def name_subfolders_left(session: Session, selection: Selection, plan: Plan) -> None:
    """Have the plan name the subfolders that it leaves out for want of -r. That takes one request."""
    if selection.recursive or not selection.folders:
        return
    from blobtui.catalog.completion import first_rows

    (folder,) = selection.folders
    try:
        page = await first_rows(session.catalog, folder)
    except BlobError:  # planning lists the same folder, and says what is wrong
        return
    names = [row.name[len(folder.whole.prefix) :] for row in page.items if row.is_folder]
    if names:
        more = len(names) - _SUBFOLDERS_NAMED
        rest = " and perhaps more" if page.marker else f" and {more:,} more" if more > 0 else ""
        listed = ", ".join(names[:_SUBFOLDERS_NAMED]) + rest
        plan.alerts.append(Alert(f"Subfolders are left out: {listed}. Add -r to include them."))
    elif page.marker:
        plan.alerts.append(Alert("Any subfolders are left out. Add -r to include them."))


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
