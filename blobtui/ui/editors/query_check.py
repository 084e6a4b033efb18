"""Checking that the blob in an editor still matches the search or filter that chose it."""

from dataclasses import replace

from blobtui.catalog.live.bulk_reader import BulkReader
from blobtui.catalog.query.filters import Query
from blobtui.catalog.selection import Selection
from blobtui.changes.precondition import Guard, Precondition
from blobtui.model.blob import Blob
from blobtui.model.include import Include, RowProperty
from blobtui.session import Session


class QueryCheck:
    """Tests a freshly read blob against its query. One that fails gets a warning, and may still be edited."""

    def __init__(self, session: Session, selection: Selection) -> None:
        self._session, self._selection = session, selection
        #: What the blob must still match when it is written. Empty once it has stopped matching.
        self.query = Query()
        #: The warning to show. Empty while the blob matches.
        self.mismatch = ""

    async def test(self, blob: Blob) -> Blob:
        """Set `query` and `mismatch`. Returns the blob, with whatever else had to be read to test it."""
        query = self._selection.chosen_by.get(blob.address, Query()).without_names
        if Include.TAGS in query.include and blob.tags is None:
            blob = replace(blob, tags=await self._session.client.get_tags(blob.address))
        if RowProperty.CONTAINER in query.include:
            (blob,) = await self._session.account_info.add_immutability([blob])
        if query.ages and not blob.address.is_base:  # its age depends on the rest of its history
            dated = await BulkReader(self._session.client, {RowProperty.SUPERSEDED}).read_one(blob.address)
            blob = replace(blob, superseded=dated.superseded, is_last_copy=dated.is_last_copy)
        if Precondition(query=query).failure(blob, Guard.NONE):
            self.query, self.mismatch = Query(), f"This blob no longer matches {query.text}."
        else:
            self.query, self.mismatch = query, ""
        return blob
