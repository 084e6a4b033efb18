"""`Saving`, the base class of whatever the cost report suggests."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from blobtui.cost.change_cost import ChangeCost
from blobtui.cost.pricing import Amount, Volume
from blobtui.model.address import Folder
from blobtui.reports.table import Record


class Saving(ABC):
    """Something to do in a folder that lowers the bill. It is all that a report's table and text need."""

    #: True if it is instead of the saving before it, not on top of it.
    is_alternative: bool = False
    #: Whether its command can take its blobs from an inventory report.
    reads_report: ClassVar[bool] = True

    @property
    @abstractmethod
    def folder(self) -> Folder: ...

    @property
    def recursive(self) -> bool:
        """False if it leaves out the folder's subfolders."""
        return True

    @property
    @abstractmethod
    def action(self) -> str:
        """What it does, in a word or two for a column."""

    @property
    @abstractmethod
    def volume(self) -> Volume:
        """What it acts on."""

    @property
    @abstractmethod
    def cost(self) -> ChangeCost:
        """Its price, from `price_change`."""

    @property
    @abstractmethod
    def headline(self) -> str: ...

    @abstractmethod
    def cautions(self) -> Iterator[str]:
        """In sentences, what to know before acting on it."""

    @abstractmethod
    def command(self) -> tuple[str, list[str]]:
        """The command that makes it, and that command's options other than the location and `-r`."""

    def details(self) -> Record:
        """Its fields in JSON, besides those that every saving has."""
        return {}

    @property
    def saving(self) -> float:
        """What it saves each month, in the worst case."""
        return -self.cost.monthly.worst

    @property
    def monthly_text(self) -> str:
        """What it saves each month, for a column."""
        return Amount(self.saving, -self.cost.monthly.best).text()

    @property
    def where(self) -> str:
        return str(self.folder) if self.recursive else f"{self.folder} (not subfolders)"

    @property
    def payback(self) -> str:
        """How long it takes to pay for itself in the worst case, such as "12 days"."""
        days = self.cost.days_to_pay_back
        if days is None:
            return "maybe never"
        return "a day" if days <= 1 else f"{days:,} days"
