"""What each field is sorted by, as SQL. NULL is last in either direction, as in `catalog.table.orders`."""

import time

from blobtui.catalog.query.field import Field
from blobtui.inventory.conditions import entries, metadata_value, stay_left, tag_value
from blobtui.inventory.statement import Statement
from blobtui.model import tiers
from blobtui.model.enums import Tier
from blobtui.model.include import Include

_TIERS = (Tier.SMART, *tiers.STANDARD, *tiers.PREMIUM)


def sort_key(statement: Statement, field: Field) -> str:
    """SQL for a field's sort key. Raises `MissingColumn` for a field that the report cannot give."""
    need = statement.need
    match field.name:
        case "name":
            return "number"
        case "size":
            return statement.known_size()
        case "tag_count":
            return need(field.name)
        case "age":
            return f"-nullif({need('modified')}, 0)"
        case "tier":
            ranks = " ".join(f"WHEN tier = '{tier}' THEN {tiers.rank(tier)}" for tier in _TIERS)
            others = f"WHEN {need('tier')} IS NULL THEN {tiers.rank(None)} ELSE {tiers.rank('')}"
            return f"CASE {ranks} {others} END"
        case "smart_tier":
            need("tier")
            ranks = " ".join(f"WHEN '{tier}' THEN {tiers.rank(tier)}" for tier in _TIERS)
            rank = f"CASE smart_tier {ranks} ELSE {tiers.rank('')} END"
            return f"CASE WHEN smart_tier IS NOT NULL THEN {rank} END"
        case "stay_left":
            return stay_left(statement, time.time())
        case "retain_until":
            return f"nullif({statement.immutability(time.time()).until}, 0)"
    if field.is_moment:
        return f"nullif({need(field.name)}, 0)"
    return f"nullif(lower({_text(statement, field)}), '')"


def _text(statement: Statement, field: Field) -> str:
    if field.key:
        return (tag_value if Include.TAGS in field.include else metadata_value)(statement, field.key)
    match field.name:
        case "type":
            return statement.need("kind")
        case "retention":
            return statement.immutability(time.time()).retention
        case "retention_mode":
            return statement.immutability(time.time()).mode
        case "legal_hold":
            held = statement.immutability(time.time()).held
            return f"CASE {held} WHEN true THEN 'yes' WHEN false THEN 'no' ELSE 'unknown' END"
        case "tags" | "metadata":
            pairs = f"list_transform({entries(statement, field.name)}, lambda e: e.key || '=' || e.value)"
            return f"array_to_string({pairs}, ' ')"
    return statement.need(field.name)
