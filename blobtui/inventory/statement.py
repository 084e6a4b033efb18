"""The values that one SQL statement binds, and the columns that it may use."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from blobtui.inventory.columns import COLUMNS
from blobtui.inventory.schema import DAY
from blobtui.model.account import ContainerImmutability
from blobtui.model.enums import BlobType
from blobtui.model.errors import InvalidInput


class MissingColumn(InvalidInput):
    """The report has no column for something that was asked."""

    def __init__(self, column: str) -> None:
        super().__init__(
            f"The report has no {COLUMNS[column].header} column.",
            "Add it to the inventory rule, or ask the live account.",
        )


class ImmutabilitySql(NamedTuple):
    """SQL for each value of `model.immutability.Immutability`. NULL means that it cannot be known."""

    retention: str
    until: str
    held: str
    mode: str
    is_retained: str
    is_unprotected: str


class Statement:
    """The parameters of one SQL statement, gathered while its text is put together."""

    def __init__(self, columns: Collection[str], containers: Mapping[str, ContainerImmutability]) -> None:
        """`containers` has what protects each container that the statement reads, if it asks about that."""
        self.values: dict[str, object] = {}
        self._columns = columns
        self._containers = containers

    def bind(self, value: object) -> str:
        name = f"p{len(self.values)}"
        self.values[name] = value
        return f"${name}"

    def need(self, column: str) -> str:
        """The column, if the report has it. Tags can be counted, so they stand in for their count."""
        if column not in self._columns and not (column == "tag_count" and "tags" in self._columns):
            raise MissingColumn(column)
        return column

    def known_size(self) -> str:
        """SQL for a blob's size, which is NULL where the report leaves it empty."""
        return f"CASE WHEN NOT lacks_size THEN {self.need('size')} END"

    def immutability(self, now: float) -> ImmutabilitySql:
        """SQL for what `model.immutability.of` gives. A report hides none of a blob's own protection."""
        own, listed_mode, held = self.need("retain_until"), self.need("retention"), self.need("held")
        own_mode = f"CASE WHEN {listed_mode} = 'locked' THEN 'locked' ELSE 'unlocked' END"
        has_policy = self._of_container("has_policy", "BOOLEAN")
        days, moment = self._of_container("days", "BIGINT"), self.bind(now)
        is_appended_to = (
            f"{self._of_container('protected_appends', 'BOOLEAN')} AND kind = '{BlobType.APPEND}'"
        )
        start = f"CASE WHEN {is_appended_to} THEN modified ELSE created END"
        end = f"CASE WHEN {start} > 0 AND {days} > 0 THEN {start} + {days} * {DAY} ELSE 0 END"
        until = f"CASE WHEN {own} > 0 THEN {own} WHEN {has_policy} THEN {end} ELSE 0 END"
        retention = f"""CASE WHEN {until} > 0 AND {until} <= {moment} THEN 'expired'
            WHEN {own} > 0 THEN {own_mode}
            WHEN {has_policy} THEN 'container' WHEN NOT {has_policy} THEN 'none' ELSE 'unknown' END"""
        held = f"""CASE WHEN {held} OR {own} > 0 THEN {held}
            WHEN {has_policy} IS NOT NULL THEN {self._of_container("has_legal_hold", "BOOLEAN")} END"""
        is_retained = f"CASE WHEN {until} > 0 THEN {until} > {moment} WHEN NOT {has_policy} THEN false END"
        locked = self._of_container("locked", "BOOLEAN")
        mode = f"""CASE WHEN NOT {is_retained} THEN 'none'
            WHEN {own} > 0 THEN {own_mode}
            WHEN NOT {locked} THEN 'unlocked' WHEN {locked} AND {is_retained} THEN 'locked'
            ELSE 'unknown' END"""
        return ImmutabilitySql(retention, until, held, mode, is_retained, f"(NOT ({is_retained} OR {held}))")

    def _of_container(self, attribute: str, type_name: str) -> str:
        values = [getattr(container, attribute) for container in self._containers.values()]
        if len(set(values)) <= 1:
            return f"CAST({self.bind(values[0] if values else None)} AS {type_name})"
        position = f"list_position({self.bind(list(self._containers))}, split_part(name, '/', 1))"
        return f"CAST({self.bind(values)} AS {type_name}[])[{position}]"
