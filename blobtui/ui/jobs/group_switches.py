"""The checkboxes with which a review includes a plan's groups, or leaves them out."""

from textual.containers import Vertical
from textual.content import Content
from textual.widgets import Checkbox

from blobtui.changes.cautions import COLDER, WARMER, Group
from blobtui.jobs.plan import Plan
from blobtui.ui.kit.controls import Option


class GroupSwitches(Vertical):
    """A checkbox for each group that has a switch. They only show the plan's `left_out`."""

    def __init__(self) -> None:
        super().__init__()
        self._has_directions = False
        self._options: dict[Group, Option] = {}

    @property
    def offered(self) -> list[Group]:
        return [group for group, option in self._options.items() if option.display]

    def show(self, plan: Plan, has_directions: bool) -> None:
        """Colder and warmer moves are on offer with `has_directions`, or once either has been left out."""
        self._has_directions |= has_directions or not plan.left_out.isdisjoint((COLDER, WARMER))
        for option in self._options.values():
            option.display = False
        for group, size in plan.groups.items():
            if not (size and group.switch) or (group in (COLDER, WARMER) and not self._has_directions):
                continue
            is_included = group not in plan.left_out
            if group not in self._options:
                label = Content(f"{group.switch.label} ({group.switch.key})")
                self._options[group] = Option(label, is_included, compact=True)
                self.mount(self._options[group])
            with self.prevent(Checkbox.Changed):
                self._options[group].display, self._options[group].value = True, is_included

    def group_on(self, key: str | None) -> Group | None:
        return next((group for group in self.offered if group.switch and group.switch.key == key), None)

    def group_of(self, checkbox: Checkbox) -> Group | None:
        return next((group for group, option in self._options.items() if option is checkbox), None)


def toggle(plan: Plan, group: Group) -> None:
    """Include a group, or leave it out. Leaving out one direction of a tier change includes the other."""
    if group in plan.left_out:
        plan.left_out.remove(group)
        return
    if group in (COLDER, WARMER):
        plan.left_out -= {COLDER, WARMER}
    plan.left_out.add(group)
