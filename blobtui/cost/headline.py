"""What a cost report opens with: the bill, and how much of it could be saved."""

from typing import NamedTuple

from blobtui.cost.bill import CostReport, bill_text
from blobtui.cost.pricing import figure
from blobtui.model.enums import Tier


class CostHeadline(NamedTuple):
    """A cost report in three phrases. Those that do not apply are empty."""

    bill: str
    saving: str
    #: What to know of the saving, and what it does not count.
    fine_print: str

    @classmethod
    def of(cls, report: CostReport) -> "CostHeadline":
        """Only savings on different blobs are added up, each in its worst case."""
        bill = report.holdings().bill(report.prices)
        monthly = f"{bill_text(bill)} {report.prices.currency} a month"
        if not report.complete:
            return cls(f"{monthly} so far", "", "")
        if bill_text(bill) == "unknown":
            monthly = "The bill is unknown"
        added = [each for each in report.suggestions if not each.is_alternative]
        saved = sum(each.saving for each in added)
        saving = f"{figure(saved)} could be saved" if added else ""
        if added and bill.worst > 0 and not (bill.missing or bill.is_range):
            saving += f" ({round(100 * saved / bill.worst) or '<1'}%)"
        notes = []
        if offline := sum(each.saving for each in added if each.action == Tier.ARCHIVE):
            notes.append(f"{figure(offline)} of that by going offline.")
        apart = ["further savings in Archive"] if len(added) < len(report.suggestions) else []
        if report.prunings:
            apart.append(f"pruning (up to {figure(sum(each.most_saved for each in report.prunings))})")
        if apart:
            notes.append(f"Not counted: {', '.join(apart)}.")
        return cls(monthly, saving, " ".join(notes))

    def __str__(self) -> str:
        return f"{'; '.join(filter(None, (self.bill, self.saving)))}. {self.fine_print}".strip()
