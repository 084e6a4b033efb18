"""A lifecycle management policy, and writing it as the portal and `az` take it."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from blobtui.model.enums import BlobType, Tier
from blobtui.text import readable

MAX_RULES = 100
#: The most prefixes, and the most tag conditions, that one rule may have.
MAX_FILTERS = 10
TIER_CHANGE = "daysAfterLastTierChangeGreaterThan"
AUTO_HOT = "enableAutoTierToHotFromCool"
#: How long an exported rule leaves a rehydrated blob online.
DAYS_BEFORE_RE_ARCHIVING = 7


class BlobForm(StrEnum):
    """What an action applies to: current blobs, previous versions or snapshots."""

    CURRENT = "baseBlob"
    VERSION = "version"
    SNAPSHOT = "snapshot"

    @property
    def plural(self) -> str:
        return {BlobForm.CURRENT: "current blobs", BlobForm.VERSION: "previous versions"}.get(
            self, "snapshots"
        )


class RuleAction(StrEnum):
    """What a rule does to a blob. Where several are due, Azure takes the cheapest: the last here."""

    HOT = "tierToHot"
    COOL = "tierToCool"
    COLD = "tierToCold"
    ARCHIVE = "tierToArchive"
    DELETE = "delete"

    @property
    def tier(self) -> str | None:
        return None if self is RuleAction.DELETE else self.removeprefix("tierTo")

    def phrase(self, what: str = "it") -> str:
        return f"moves {what} to {self.tier}" if self.tier else f"deletes {what}"


class Since(StrEnum):
    """What an age counts from."""

    MODIFICATION = "daysAfterModificationGreaterThan"
    CREATION = "daysAfterCreationGreaterThan"
    ACCESS = "daysAfterLastAccessTimeGreaterThan"

    @property
    def event(self) -> str:
        return {Since.MODIFICATION: "last modification", Since.ACCESS: "last access"}.get(self, "creation")


@dataclass(frozen=True)
class RuleStep:
    """One action of a rule, with its conditions."""

    form: BlobForm
    action: RuleAction
    since: Since
    days: int
    #: Archive may also wait this long after the last tier change.
    days_in_tier: int | None = None

    @property
    def condition(self) -> str:
        text = f"{readable.count(self.days, 'day')} after {self.since.event}"
        if self.days_in_tier is not None:
            text += f" and {readable.count(self.days_in_tier, 'day')} after the last tier change"
        return text


@dataclass(frozen=True)
class Rule:
    """One rule of a policy: which blobs it is for, and its steps."""

    name: str
    steps: tuple[RuleStep, ...]
    #: Literal starts of `container/blob`, of which one has to match. None at all means the whole account.
    prefixes: tuple[str, ...] = ()
    #: Keys and values, which all have to match.
    tags: tuple[tuple[str, str], ...] = ()
    #: As a listing spells them.
    blob_types: tuple[str, ...] = (BlobType.BLOCK,)
    enabled: bool = True
    #: A blob that this rule cooled goes back to Hot when it is read.
    returns_to_hot: bool = False

    def covers(self, path: str) -> bool:
        """True if every `container/blob` that starts with `path` has one of its prefixes."""
        return not self.prefixes or path.startswith(self.prefixes)

    def reaches(self, path: str) -> bool:
        """True if some `container/blob` that starts with `path` may have one of its prefixes."""
        return self.covers(path) or any(prefix.startswith(path) for prefix in self.prefixes)

    def as_json(self) -> dict[str, Any]:
        actions: dict[str, dict[str, Any]] = {}
        for step in self.steps:
            condition = {step.since.value: step.days}
            if step.days_in_tier is not None:
                condition[TIER_CHANGE] = step.days_in_tier
            actions.setdefault(step.form.value, {})[step.action.value] = condition
        if self.returns_to_hot:
            actions[BlobForm.CURRENT.value][AUTO_HOT] = True
        filters: dict[str, Any] = {"blobTypes": [kind[0].lower() + kind[1:] for kind in self.blob_types]}
        if self.prefixes:
            filters["prefixMatch"] = list(self.prefixes)
        if self.tags:
            filters["blobIndexMatch"] = [
                {"name": key, "op": "==", "value": value} for key, value in self.tags
            ]
        definition = {"actions": actions, "filters": filters}
        return {"enabled": self.enabled, "name": self.name, "type": "Lifecycle", "definition": definition}


@dataclass(frozen=True)
class Policy:
    """An account's lifecycle rules, or a draft of them."""

    rules: tuple[Rule, ...] = ()
    #: Where it came from, such as a file's name.
    source: str = "the account's policy"
    #: The JSON that it was read from, into which a new rule is merged.
    document: object = field(default=None, compare=False, repr=False)

    def active_below(self, path: str) -> tuple[Rule, ...]:
        return tuple(rule for rule in self.rules if rule.enabled and rule.reaches(path))

    def as_json(self) -> dict[str, Any]:
        return {"rules": [rule.as_json() for rule in self.rules]}


def tiering_rule(
    tier: str, prefixes: tuple[str, ...], since: Since, days: int, tags: tuple[tuple[str, str], ...] = ()
) -> Rule:
    """A rule that moves current block blobs. It does not archive a blob again as soon as it is rehydrated."""
    guard = DAYS_BEFORE_RE_ARCHIVING if tier == Tier.ARCHIVE else None
    name = _rule_name(f"{prefixes[0] if prefixes else ''} to {tier}")
    return Rule(
        name, (RuleStep(BlobForm.CURRENT, RuleAction(f"tierTo{tier}"), since, days, guard),), prefixes, tags
    )


def pruning_rule(prefix: str, days: int) -> Rule:
    """A rule that deletes previous versions and snapshots. Azure ages a version from when it was written."""
    forms = (BlobForm.VERSION, BlobForm.SNAPSHOT)
    steps = tuple(RuleStep(form, RuleAction.DELETE, Since.CREATION, days) for form in forms)
    return Rule(_rule_name(f"{prefix} prune"), steps, (prefix,), blob_types=(BlobType.BLOCK, BlobType.APPEND))


def _rule_name(words: str) -> str:
    return "".join(letter for letter in words.title() if letter.isascii() and letter.isalnum())[-200:]
