"""What a review has to say when a blob enters or leaves the Smart tier."""

from blobtui.changes.cautions import Alert
from blobtui.model import tiers
from blobtui.model.account import Account
from blobtui.model.enums import Tier

_MAY_LACK_SMART = Alert(
    "The account's redundancy is unknown, since this credential may not read account information. "
    "Only a zone-redundant account has Smart; any other will refuse."
)
_MAY_NOT_RETURN = Alert("Some accounts do not let a blob return to Smart, so undo may be refused.")


def alerts_for(old_tier: str | None, new_tier: str | None, account: Account) -> tuple[Alert, ...]:
    if new_tier == Tier.SMART and old_tier != Tier.SMART and not account.sku:
        return (_MAY_LACK_SMART,)
    is_leaving = old_tier == Tier.SMART and new_tier != Tier.SMART
    return (_MAY_NOT_RETURN,) if is_leaving and not tiers.account_obstacle(Tier.SMART, account) else ()
