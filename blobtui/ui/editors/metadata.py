"""The editor for a blob's metadata."""

import contextlib
from dataclasses import replace

from blobtui.catalog.live.lookup import read_listed
from blobtui.changes.metadata import EditMetadata
from blobtui.model import pairs
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import ServiceError
from blobtui.model.row import Pairs
from blobtui.rest import calls
from blobtui.ui.editors.pairs import PairEditor


class MetadataEditor(PairEditor):
    """The dialog that adds, changes and removes metadata keys."""

    heading = "Metadata"
    kind = EditMetadata
    operation = calls.SET_METADATA
    needs_customer_key = True

    async def read(self, address: Address) -> Blob:
        blob = await super().read(address)
        # Only a listing reports metadata names that are no longer valid. If it is refused, do without them.
        with contextlib.suppress(ServiceError):
            if address.is_base and (listed := await read_listed(self.session.client, address)):
                return replace(blob, invalid_metadata=listed.invalid_metadata)
        return blob

    def usage(self, kept: Pairs) -> str:
        return f"{pairs.metadata_size(kept):,} of {pairs.MAX_METADATA:,} bytes"


edit_metadata = MetadataEditor.open
