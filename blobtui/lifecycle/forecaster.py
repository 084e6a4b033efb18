"""Evaluating a policy for millions of blobs. Those alike in all that the rules look at share one verdict."""

import os
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from blobtui.catalog.question import GroupKey
from blobtui.lifecycle import evaluation
from blobtui.lifecycle.evaluation import DAY, BlobVerdict, EvaluationContext, form_of
from blobtui.lifecycle.policy import BlobForm, Policy, RuleAction, RuleStep, Since
from blobtui.model import tiers
from blobtui.model.address import Folder
from blobtui.model.include import Includable, Include, RowProperty
from blobtui.model.row import Row

_MOST_REMEMBERED = 20_000
_PROPERTY_FOR = {Since.CREATION: RowProperty.CREATED, Since.ACCESS: RowProperty.LAST_ACCESS}


class Forecaster:
    """Gives the verdict for each row of a folder inside one container.

    With `dated`, the days that a verdict names are right for each blob that shares it. Without, only what
    is due by `on` is, and far more blobs are alike.
    """

    def __init__(
        self, policy: Policy, folder: Folder, context: EvaluationContext, on: int, dated: bool
    ) -> None:
        self._container = f"{folder.container}/"
        self._context, self._on, self._dated = context, on, dated
        self._rules = rules = [rule for rule in policy.rules if rule.reaches(folder.path)]
        steps = [step for rule in rules if rule.enabled for step in rule.steps]
        self._tag_keys = sorted({key for rule in rules if rule.enabled for key, _ in rule.tags})
        self._forms = {BlobForm.CURRENT} | {step.form for step in steps}
        # The longest prefix that a name has settles which others it has.
        prefixes = {p for rule in rules for p in rule.prefixes if p.startswith(folder.path)} - {folder.path}
        self._prefixes = sorted((p.removeprefix(self._container) for p in prefixes), key=len, reverse=True)
        self._edges = self._edges_by_moment([step for step in steps if step.form is BlobForm.CURRENT])
        self._known: dict[tuple[object, ...], BlobVerdict] = {}
        #: What its listing has to include.
        self.include = frozenset(self._needs(steps))
        self.deletes = {step.form for step in steps if step.action is RuleAction.DELETE}
        #: What it has to include if the verdicts are to be priced too.
        self.include_for_prices = self.include.union(self._needs_for_prices() if steps else ())

    @property
    def group_key(self) -> GroupKey:
        """The key for a catalog to group blobs by. It tells apart what `_columns` does without `dated`."""
        names: dict[Since | None, str] = {None: "in_tier_since", Since.MODIFICATION: "modified"}
        names |= _PROPERTY_FOR.items()
        edges = {names[since]: edges for since, edges in self._edges.items()}
        properties = sorted(self.include & {RowProperty.ENCRYPTION_SCOPE, RowProperty.RETAIN_UNTIL})
        if self.deletes:  # the price of a delete depends on these too
            properties.append(RowProperty.SMART_TIER)
            edges["size"] = [tiers.SMART_UNMONITORED_SIZE + 1]
        return GroupKey(properties, edges, self._prefixes, self._tag_keys, bool(self.deletes))

    def _needs(self, steps: Sequence[RuleStep]) -> Iterator[Includable]:
        for step in steps:
            yield RowProperty.TIER_CHANGED
            if step.form is BlobForm.CURRENT and step.since in _PROPERTY_FOR:
                yield _PROPERTY_FOR[step.since]
            if step.action is RuleAction.ARCHIVE:
                yield RowProperty.ENCRYPTION_SCOPE
            deletes = step.action is RuleAction.DELETE  # which history and retention can block
            if deletes:
                yield RowProperty.RETAIN_UNTIL
            if deletes or step.form is BlobForm.SNAPSHOT:
                yield from (Include.SNAPSHOTS, RowProperty.SNAPSHOT)
            if (deletes or step.form is BlobForm.VERSION) and not self._context.account.hierarchical:
                yield from (Include.VERSIONS, RowProperty.IS_PREVIOUS)
            if step.form is BlobForm.VERSION:
                yield RowProperty.VERSION_ID
        if self._tag_keys:
            yield Include.TAGS

    def _needs_for_prices(self) -> Iterator[Includable]:
        yield from (Include.SNAPSHOTS, RowProperty.SNAPSHOT, RowProperty.TIER_INFERRED)
        if not self._context.account.hierarchical:
            yield from (Include.VERSIONS, RowProperty.IS_PREVIOUS)
        if self.deletes:
            yield from (RowProperty.VERSION_ID, RowProperty.SMART_TIER)

    def _edges_by_moment(self, steps: Sequence[RuleStep]) -> dict[Since | None, list[int]]:
        """For each of a row's moments, the values at which a verdict can change. None is its tier change."""
        days_ahead = int(self._on - self._context.now) // DAY + 2
        ages: dict[Since | None, set[int]] = {}
        for step in steps:
            ages.setdefault(step.since, set()).update(range(step.days, step.days + days_ahead + 1))
            stay = max(*tiers.MINIMUM_DAYS.values(), step.days_in_tier or 0)
            ages.setdefault(None, set()).update(range(stay + days_ahead + 1))
        # Timestamp 0 means unknown, and the edge at 1 gives it a bucket of its own.
        return {
            since: sorted({1, *(self._on - age * DAY + 1 for age in days)}) for since, days in ages.items()
        }

    def verdicts(self, rows: list[Row]) -> tuple[list[Row], list[BlobVerdict]]:
        """The rows and a verdict for each. Versions and snapshots are left out if no rule is for them."""
        earlier = [row for row in rows if row.properties.is_previous or row.properties.snapshot]
        if not earlier:
            return rows, self._of_current(rows, set())
        current = [row for row in rows if not (row.properties.is_previous or row.properties.snapshot)]
        judged = [row for row in earlier if form_of(row) in self._forms]
        verdicts = [self._evaluate(row, self._context) for row in judged]
        gone = {
            id(row) for row, each in zip(judged, verdicts, strict=True) if each.action is RuleAction.DELETE
        }
        with_history = {row.name for row in earlier if id(row) not in gone}
        return judged + current, verdicts + self._of_current(current, with_history)

    def _evaluate(self, row: Row, context: EvaluationContext) -> BlobVerdict:
        return evaluation.evaluate(self._rules, self._container + row.name, row, context, self._on)

    def _of_current(self, rows: list[Row], with_history: set[str]) -> list[BlobVerdict]:
        if len(self._known) > _MOST_REMEMBERED:
            self._known.clear()
        keys = zip(*self._columns(rows, with_history), strict=True)
        verdicts, known = [], self._known
        for key, row in zip(keys, rows, strict=True):
            verdict = known.get(key)
            if verdict is None:
                context = (
                    replace(self._context, has_history=True) if row.name in with_history else self._context
                )
                verdict = known[key] = self._evaluate(row, context)
            verdicts.append(verdict)
        return verdicts

    def _columns(self, rows: list[Row], with_history: set[str]) -> Iterator[Iterable[object]]:
        """Everything that a verdict depends on, a column at a time, which is several times quicker."""
        yield [row.traits for row in rows]
        yield [row.properties.encryption_scope for row in rows]
        yield [row.properties.retain_until for row in rows]
        yield [row.name in with_history for row in rows]
        if self._prefixes:
            yield self._longest_prefixes([row.name for row in rows])
        for key in self._tag_keys:
            yield [row.tags is not None and row.tags.get(key) for row in rows]
        on = self._on
        for since, edges in self._edges.items():
            if self._dated:
                # This rises at each midnight, and whenever the age in whole days at `on` changes.
                yield [moment // DAY - (on - moment) // DAY for moment in _moments(rows, since)]
            else:
                yield map(partial(bisect_right, edges), _moments(rows, since))

    def _longest_prefixes(self, names: list[str]) -> list[str | None]:
        """For each name, the longest prefix of a rule that it has.

        Most pages lie wholly inside or outside each prefix, and need only one match.
        """
        longest = re.compile("|".join(map(re.escape, self._prefixes))).match
        shared = os.path.commonprefix(names)  # noqa: RUF071 - names, not paths
        if any(prefix.startswith(shared) and prefix != shared for prefix in self._prefixes):
            return [found[0] if found else None for found in map(longest, names)]
        found = longest(shared)
        return [found[0] if found else None] * len(names)


def _moments(rows: list[Row], since: Since | None) -> Iterable[int]:
    if since is None:
        return [row.properties.tier_changed or row.modified for row in rows]
    if since is Since.CREATION:
        return [row.properties.created for row in rows]
    if since is Since.ACCESS:
        return [row.properties.last_access for row in rows]
    return [row.modified for row in rows]
