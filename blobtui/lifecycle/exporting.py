"""Making a lifecycle rule from a saving."""

from blobtui.cost.prune_saving import SUGGESTED_DAYS
from blobtui.cost.saving import Saving
from blobtui.cost.savings import Suggestion
from blobtui.lifecycle.evaluation import is_exempt
from blobtui.lifecycle.policy import Rule, Since, pruning_rule, tiering_rule
from blobtui.model.address import Folder
from blobtui.model.errors import InvalidInput
from blobtui.text import readable

#: A rule has no filter on size. It is offered while small blobs take no more than this share of the gain.
_TOLERATED_LOSS = 0.1


def rule_for_saving(suggestion: Suggestion) -> Rule:
    """The rule that makes a suggested move from now on. Raises `InvalidInput` if no rule does as well."""
    place, as_rule = suggestion.place, suggestion.as_rule
    if is_exempt(place.folder.path):
        problem = "rules never act in a system container"
    elif not place.recursive:
        problem = "a rule always includes subfolders"
    elif as_rule.missing or as_rule.gain < suggestion.outcome.gain * (1 - _TOLERATED_LOSS):
        others = readable.count(as_rule.total.volume.blobs - suggestion.volume.blobs, "other blob")
        problem = (
            f"a rule has no filter on size or tier, and would move {others} that it does not pay to move"
        )
    else:
        since = Since.ACCESS if place.has_access_times else Since.MODIFICATION
        return tiering_rule(suggestion.target, (place.folder.path,), since, suggestion.days)
    raise InvalidInput(f"This does not translate to a lifecycle rule: {problem}.", "Open it as a plan.")


def rule_for_pruning(folder: Folder) -> Rule:
    if is_exempt(folder.path):
        raise InvalidInput(
            "This does not translate to a lifecycle rule: rules never act in a system container."
        )
    return pruning_rule(folder.path, SUGGESTED_DAYS)


def rule_for(saving: Saving) -> Rule:
    """The rule for any of a cost report's savings."""
    return rule_for_saving(saving) if isinstance(saving, Suggestion) else rule_for_pruning(saving.folder)
