"""The editor for blob index tags."""

from blobtui.catalog.lister import TagsUnavailable
from blobtui.changes.tags import EditTags
from blobtui.model import pairs
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.row import Pairs
from blobtui.rest import calls
from blobtui.ui.editors.blob_dialog import Unavailable
from blobtui.ui.editors.pairs import PairEditor


class TagEditor(PairEditor):
    """The dialog that adds, changes and removes tags."""

    heading = "Tags"
    kind = EditTags
    operation = calls.SET_TAGS

    async def read(self, address: Address) -> Blob:
        details = await self.session.catalog.details(address)
        problem = details.tags_problem
        if isinstance(problem, TagsUnavailable):
            raise Unavailable(f"Tags: {problem.cause}", problem.next_step)
        if problem:
            raise problem
        return details.blob

    def usage(self, kept: Pairs) -> str:
        return f"{len(kept)} of {pairs.MAX_TAGS} tags"


edit_tags = TagEditor.open
