"""How access tiers are drawn: their colours, and a stacked bar of their sizes with its legend."""

from collections.abc import Mapping

from blobtui.model import tiers
from blobtui.model.enums import Tier
from blobtui.text import readable
from blobtui.ui.kit.paint import Line

#: Shading tells tiers apart where colour does not.
_SHADES: dict[str, str] = {Tier.HOT: "█", Tier.COOL: "▓", Tier.COLD: "▒", Tier.ARCHIVE: "░"}
_OTHER_SHADE = "▚"
_STEPS_IN_A_CELL = 1000


def tier_role(tier: str | None) -> str:
    """The theme's role in which to write a tier's name."""
    if tier in tiers.STANDARD:
        return tier.lower()
    if tier in tiers.PREMIUM:
        return "premium"
    return "" if tier else "muted"


def tier_bar(sizes: Mapping[str, int], full: int, width: int) -> Line:
    """Tiers stacked warmest first, on a scale where `full` bytes fill the width."""
    line: Line = []
    total = drawn = 0
    for tier in sorted(sizes, key=tiers.rank):
        total += sizes[tier]
        cells = max(round(total * width / max(full, 1)), min(total, 1)) - drawn
        line.append((_SHADES.get(tier, _OTHER_SHADE) * cells, tier_role(tier)))
        drawn += cells
    return line


def tier_shares_bar(shares: Mapping[str, float], width: int) -> Line:
    """`tier_bar` for shares of the width. Unlike there, a total below half a cell draws nothing."""
    steps = width * _STEPS_IN_A_CELL
    sizes = {tier: round(share * steps) for tier, share in shares.items()}
    return tier_bar(sizes, steps, width) if 2 * sum(sizes.values()) >= _STEPS_IN_A_CELL else []


def tier_legend(sizes: Mapping[str, int]) -> Line:
    return [
        (f"{_SHADES.get(tier, _OTHER_SHADE)} {tier} {readable.size(sizes[tier])} ", tier_role(tier))
        for tier in sorted(sizes, key=tiers.rank)
    ]
