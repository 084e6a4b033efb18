"""What the actions of lifecycle rules are billed for, as moves that `price_change` takes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from blobtui.cost.moves import Fate, Move
from blobtui.cost.pricing import Volume
from blobtui.lifecycle.evaluation import BlobVerdict, form_of
from blobtui.lifecycle.policy import BlobForm
from blobtui.model import sharing, tiers
from blobtui.model.enums import Tier
from blobtui.model.row import Row
from blobtui.model.sharing import Stored


class RowTerms(NamedTuple):
    """What the price of a row's actions depends on, besides its verdict and its size."""

    #: True for a version or snapshot whose blocks may be shared.
    may_share: bool = False
    has_version_id: bool = False
    smart_tier: str | None = None
    is_monitored: bool = False

    @classmethod
    def of(cls, row: Row) -> "RowTerms":
        return cls(
            form_of(row) is not BlobForm.CURRENT and Stored.of_row(row).may_share,
            row.properties.version_id is not None,
            row.properties.smart_tier,
            _is_in_or_bound_for_smart(row) and row.size > tiers.SMART_UNMONITORED_SIZE,
        )


def _is_in_or_bound_for_smart(row: Row) -> bool:
    return Tier.SMART in (row.traits.tier, row.traits.rehydrating_to)


@dataclass(frozen=True)
class DeleteTerms:
    """What becomes of the bytes that a rule deletes. Whatever is None is unknown."""

    versioning: bool | None = None
    #: False for an inventory report whose rows do not say whether they are versions.
    has_version_ids: bool = True
    soft_delete_days: int | None = None
    #: Whether a rule deletes previous versions, and so perhaps the one that a deleted blob becomes.
    deletes_versions: bool = False

    def leaves_a_version(self, row: RowTerms) -> bool | None:
        """Whether deleting a current blob leaves its bytes as a previous version, for good."""
        if row.has_version_id or (self.versioning and not self.has_version_ids):
            return None if self.deletes_versions else True
        # A blob from before versioning was turned on has no version id either.
        return False if self.versioning is False else None


def by_terms(rows: list[Row], form: BlobForm) -> dict[RowTerms, Volume]:
    """The totals of some rows that share a verdict, and so a form and a tier."""
    is_plain = form is BlobForm.CURRENT and not _is_in_or_bound_for_smart(rows[0])
    if is_plain and len({row.properties.version_id is None for row in rows}) == 1:  # as nearly all are
        return {RowTerms.of(rows[0]): Volume(len(rows), sum([row.size for row in rows]))}
    volumes: defaultdict[RowTerms, Volume] = defaultdict(Volume)
    for row in rows:
        volumes[RowTerms.of(row)].add(row.size)
    return volumes


def billed_moves(verdict: BlobVerdict, row: RowTerms, terms: DeleteTerms) -> Iterator[tuple[Move, int]]:
    """Each move on a blob's way, with the days of its minimum stay that are charged."""
    may_share = row.may_share
    for event in verdict.events:
        move, days_left = event.move, event.days_left
        if move.source == Tier.SMART:
            move = move._replace(smart_tier=row.smart_tier, is_monitored=row.is_monitored)
        if move.target == Fate.DELETED:
            is_kept = terms.leaves_a_version(row) if verdict.form is BlobForm.CURRENT else False
            if is_kept:
                yield move._replace(target=Fate.KEPT), 0
                return
            may_share = may_share or is_kept is None  # in the worst case, its bytes stay billed
            move = move._replace(kept_days=terms.soft_delete_days or 0)
        yield move._replace(may_share=may_share), max(0, days_left - move.kept_days)
        may_share = False  # its tier has now been set


def unshared_by_rules(
    listed: list[Row], judged: list[Row], verdicts: list[BlobVerdict]
) -> Iterator[tuple[BlobVerdict, Counter[str]]]:
    """For each blob whose sharing a rule ends, the verdict that does so and the bytes that are billed anew.

    `listed` has the rows of some names, and `judged` those of them that have one of `verdicts`.
    """
    names = {row.name for row in listed if row.properties.is_previous or row.properties.snapshot}
    if not names:
        return
    due = {id(row): verdict for row, verdict in zip(judged, verdicts, strict=True) if verdict.action}
    by_name: defaultdict[str, list[Row]] = defaultdict(list)
    for row in listed:
        if row.name in names:
            by_name[row.name].append(row)
    for rows in by_name.values():
        current = next((row for row in rows if form_of(row) is BlobForm.CURRENT), None)
        history = [row for row in rows if row is not current]
        tiered = [row for row in rows if id(row) in due and due[id(row)].events[0].action.tier]
        if not tiered:
            continue
        verdict = due[id(current if current in tiered else tiered[0])]
        unshared = sharing.unshared if tiered == [current] else sharing.unshared_beside_history
        left_behind = [Stored.of_row(row) for row in history if id(row) not in due]
        target = verdict.events[0].move.target
        yield verdict, unshared(Stored.of_row(current) if current else None, left_behind, target)
