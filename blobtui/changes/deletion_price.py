"""What the delete of a blob is billed for, alone or as the end of a move."""

from blobtui.changes.change import Effect, Planning
from blobtui.cost import moves
from blobtui.model.blob import Blob

_MAY_STAY = "If versioning is on, the content stays as a previous version, which is still billed."


async def with_deletion(
    effect: Effect, blob: Blob, soft_delete_days: int | None, planning: Planning
) -> Effect:
    """The effect, billed for deleting the blob too.

    A blob from before versioning was turned on has no version id, so the lack of one settles nothing.
    """
    lacks_id = blob.address.is_base and not (blob.version_id or blob.resource_type)
    may_stay = lacks_id and await planning.account_info.may_keep_versions(blob.address)
    billed = moves.deletion(blob, planning.context(blob).now, soft_delete_days, may_stay)
    effect = effect._replace(billed=(*effect.billed, billed))
    return effect.with_warnings(_MAY_STAY) if may_stay else effect
