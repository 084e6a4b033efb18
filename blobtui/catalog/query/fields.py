"""Each field of a listed blob, declared once. Columns, sorting, filter terms and exports come from here."""

import time
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Any

from blobtui.catalog.query import operands, terms
from blobtui.catalog.query.field import Column, Field, FilterTerm
from blobtui.model import immutability, tiers
from blobtui.model.enums import Tier
from blobtui.model.include import Include, IncludeSet, RowProperty
from blobtui.model.row import Pairs, Row
from blobtui.text import readable
from blobtui.text.parsing import DAY, SIZE_UNITS, SPAN_UNITS

_AGES = ("7d", "30d", "90d", "1y")
_SIZES = ("1MB", "100MB", "1GB", "1TB")
_TYPES = (*operands.BLOB_TYPES, "image/*", "video/*", "text/*", "application/json", "application/pdf")
_PROTECTION_UNKNOWN = "its protection cannot be known"
_UNSIZED = "the report does not give its size"
_UNDATED = "it is the last copy of a blob whose deletion has no date"


def moment_field(
    name: str,
    heading: str,
    read: Callable[[Row], int],
    filter_terms: Mapping[str, FilterTerm[Any]],
    include: IncludeSet | None = None,
) -> Field:
    """A field that holds a time. Unless `include` says otherwise, it is one of a row's properties."""

    def text(row: Row) -> str:
        return time.strftime("%Y-%m-%d %H:%MZ", time.gmtime(read(row))) if read(row) else ""

    orders = ("earliest first", "latest first")
    column = Column(heading, 17, text, orders, lambda row: read(row) or None)
    if include is None:
        include = frozenset({RowProperty(name)})
    return Field(name, read, column, True, include, filter_terms)


def _text(name: str, heading: str, width: int, key: str) -> Field:
    """A field for one of a row's text properties, which the term `key:` looks into."""
    read = attrgetter(f"properties.{name}")
    column = Column(heading, width, lambda row: read(row) or "", stretches=True)
    return Field(
        name,
        read,
        column,
        include=frozenset({RowProperty(name)}),
        terms={key: FilterTerm(operands.text_pattern, terms.contains(read))},
    )


def _pairs_text(pairs: Pairs | None) -> str:
    return " ".join(f"{key}={value}" for key, value in (pairs or {}).items())


def _tier_text(row: Row) -> str:
    pending = row.traits.rehydrating_to
    return f"→ {pending}" if pending else row.traits.tier or "-"


def _smart_tier_text(row: Row) -> str:
    return row.properties.smart_tier or ("unknown" if row.traits.tier == Tier.SMART else "")


def _age_text(row: Row) -> str:
    if row.aged_from:
        return readable.span(time.time() - row.aged_from)
    return "?" if row.properties.is_last_copy else ""


def _stay_left(row: Row) -> int:
    return tiers.days_left_of_row(row, time.time())


def _immutability(row: Row) -> immutability.Immutability:
    return immutability.of(row, time.time())


def _yes_or_no(value: bool | None) -> str:
    return {True: "yes", False: "no", None: "unknown"}[value]


NAME = Field("name", attrgetter("name"), Column("Name", 0, attrgetter("name")))
_ALWAYS_LISTED = (
    NAME,
    Field(
        "size",
        attrgetter("known_size"),
        Column(
            "Size",
            8,
            lambda row: readable.size_if_known(row.known_size),
            ("smallest first", "largest first"),
            attrgetter("known_size"),
            is_number=True,
            starts_high=True,
        ),
        terms={
            "larger": FilterTerm(
                operands.size, terms.larger, "larger:1GB", "also smaller:", SIZE_UNITS, _SIZES, _UNSIZED
            ),
            "smaller": FilterTerm(
                operands.size, terms.smaller, units=SIZE_UNITS, values=_SIZES, doubt=_UNSIZED
            ),
        },
    ),
    Field(
        "tier",
        attrgetter("traits.tier"),
        Column(
            "Tier",
            7,
            _tier_text,
            ("warmest first", "coldest first"),
            lambda row: tiers.rank(row.traits.tier),
            tier=lambda row: row.traits.rehydrating_to or row.traits.tier,
        ),
        terms={
            "tier": FilterTerm(
                operands.tier_names,
                terms.in_tier,
                "tier:archive",
                "is in that tier",
                values=tuple(operands.TIERS)[:5],
            )
        },
    ),
    Field(
        "rehydrating_to",
        attrgetter("traits.rehydrating_to"),
        Column(
            "Rehydrating",
            12,
            lambda row: row.traits.rehydrating_to or "",
            tier=attrgetter("traits.rehydrating_to"),
        ),
        terms={
            "is": FilterTerm(
                operands.states,
                terms.in_state,
                "is:pending",
                "held, locked, leased",
                values=tuple(operands.FilterState),
                doubt=_PROTECTION_UNKNOWN,
                include=terms.include_for_state,
            )
        },
    ),
    moment_field(
        "modified",
        "Modified",
        attrgetter("modified"),
        {
            "older": FilterTerm(
                operands.moment_ago,
                terms.older,
                "older:30d",
                "also newer:, or a date",
                SPAN_UNITS,
                _AGES,
                _UNDATED,
            ),
            "newer": FilterTerm(
                operands.moment_ago, terms.newer, units=SPAN_UNITS, values=_AGES, doubt=_UNDATED
            ),
        },
        include=frozenset(),
    ),
    Field(
        "type",
        attrgetter("traits.kind"),
        Column("Blob type", 10, lambda row: row.traits.kind.removesuffix("Blob")),
    ),
)
_OTHERS = (
    Field(
        "age",
        lambda row: int(time.time() - row.aged_from) // DAY if row.aged_from else None,
        Column(
            "Age",
            6,
            _age_text,
            ("newest first", "oldest first"),
            lambda row: -row.aged_from or None,
            is_number=True,
        ),
    ),
    moment_field(
        "created",
        "Created",
        attrgetter("properties.created"),
        {
            "created": FilterTerm(
                operands.period,
                terms.during(attrgetter("properties.created"), if_absent=None),
                "created:30d",
                "or >30d, 2026-03, <2026",
                SPAN_UNITS,
                _AGES,
                "its creation time is not listed",
            )
        },
    ),
    moment_field(
        "last_access",
        "Last access",
        attrgetter("properties.last_access"),
        {
            "idle": FilterTerm(
                operands.moment_ago,
                terms.idle,
                "idle:90d",
                "not read or written since",
                SPAN_UNITS,
                _AGES,
                "its last access is not tracked",
            ),
            "unread": FilterTerm(operands.moment_ago, terms.unread, units=SPAN_UNITS, values=_AGES),
        },
    ),
    moment_field(
        "tier_changed",
        "Tier set",
        attrgetter("properties.tier_changed"),
        {
            "tiered": FilterTerm(
                operands.period,
                terms.during(attrgetter("properties.tier_changed"), if_absent=False),
                units=SPAN_UNITS,
                values=_AGES,
            )
        },
    ),
    Field(
        "stay_left",
        _stay_left,
        Column(
            "Min. stay",
            10,
            lambda row: f"{_stay_left(row)} d left" if _stay_left(row) else "",
            ("fewest days first", "most days first"),
            _stay_left,
            is_number=True,
            starts_high=True,
        ),
        include=frozenset({RowProperty.TIER_CHANGED}),
        terms={
            "stay": FilterTerm(operands.days, terms.stay_left, units=SPAN_UNITS, values=("0d", "30d", "90d"))
        },
    ),
    Field(
        "smart_tier",
        attrgetter("properties.smart_tier"),
        Column(
            "Smart tier",
            11,
            _smart_tier_text,
            ("warmest first", "coldest first"),
            lambda row: tiers.rank(row.properties.smart_tier) if row.properties.smart_tier else None,
            tier=attrgetter("properties.smart_tier"),
        ),
        include=frozenset({RowProperty.SMART_TIER}),
        terms={
            "smart": FilterTerm(
                operands.smart_tiers,
                terms.in_smart_tier,
                values=tuple(tier.lower() for tier in tiers.SMART_IDLE_DAYS),
                doubt="it is not known where Smart keeps it",
            )
        },
    ),
    Field(
        "content_type",
        attrgetter("properties.content_type"),
        Column("Content type", 16, lambda row: row.properties.content_type or "", stretches=True),
        include=frozenset({RowProperty.CONTENT_TYPE}),
        terms={
            "type": FilterTerm(
                operands.types,
                terms.has_type,
                "type:image/*",
                "or block, append, page",
                values=_TYPES,
                include=terms.include_for_type,
            )
        },
    ),
    Field(
        "retention",
        lambda row: str(_immutability(row).retention),
        Column("Retention", 10, lambda row: _immutability(row).retention),
        include=terms.IMMUTABILITY,
        terms={
            "retention": FilterTerm(
                operands.retentions, terms.has_retention, values=tuple(immutability.RetentionState)
            )
        },
    ),
    Field(
        "retention_mode",
        lambda row: str(_immutability(row).mode),
        Column("Mode", 9, lambda row: _immutability(row).mode),
        include=terms.IMMUTABILITY,
        terms={
            "mode": FilterTerm(
                operands.retention_modes, terms.has_retention_mode, values=tuple(immutability.RetentionMode)
            )
        },
    ),
    moment_field(
        "retain_until",
        "Retain until",
        lambda row: _immutability(row).until,
        {
            "expires": FilterTerm(
                operands.moment_ahead,
                terms.expires,
                "expires:30d",
                "retention ends within",
                SPAN_UNITS,
                _AGES,
                _PROTECTION_UNKNOWN,
            )
        },
        include=terms.IMMUTABILITY,
    ),
    Field(
        "legal_hold",
        lambda row: _immutability(row).held,
        Column(
            "Hold",
            7,
            lambda row: _yes_or_no(_immutability(row).held),
            ("no first", "yes first"),
            starts_high=True,
        ),
        include=terms.IMMUTABILITY,
        terms={
            "hold": FilterTerm(
                operands.yes_or_no, terms.has_hold, values=("yes", "no"), doubt=_PROTECTION_UNKNOWN
            )
        },
    ),
    Field(
        "tags",
        attrgetter("tags"),
        Column("Tags", 20, lambda row: _pairs_text(row.tags), stretches=True),
        include=frozenset({Include.TAGS}),
        terms={"tag": FilterTerm(operands.tag, terms.has_tag, "tag:env=prod", "or tag:env for any")},
    ),
    Field(
        "metadata",
        attrgetter("metadata"),
        Column("Metadata", 20, lambda row: _pairs_text(row.metadata), stretches=True),
        include=frozenset({Include.METADATA}),
        terms={
            "meta": FilterTerm(operands.metadata, terms.has_metadata, "meta:owner=x", "or meta:owner for any")
        },
    ),
    Field(
        "tag_count",
        attrgetter("properties.tag_count"),
        Column(
            "Tag count",
            10,
            lambda row: str(row.properties.tag_count),
            ("fewest first", "most first"),
            attrgetter("properties.tag_count"),
            is_number=True,
        ),
        include=frozenset({RowProperty.TAG_COUNT}),
        terms={"tags": FilterTerm(operands.tag_counts, terms.has_tag_count, values=("0",))},
    ),
    _text("content_encoding", "Encoding", 9, "encoding"),
    _text("content_language", "Language", 9, "language"),
    _text("content_disposition", "Disposition", 16, "disposition"),
    _text("cache_control", "Cache control", 16, "cache"),
    _text("content_md5", "MD5", 24, "hash"),
    _text("etag", "ETag", 17, "etag"),
    _text("encryption_scope", "Encryption scope", 17, "scope"),
    _text("lease_state", "Lease", 9, "lease"),
    _text("copy_status", "Copy", 7, "copy"),
    _text("version_id", "Version", 28, "version"),
)
FIELDS = {each.name: each for each in (*_ALWAYS_LISTED, *_OTHERS)}
#: What `ls` exports whatever the columns are.
EXPORTED = _ALWAYS_LISTED
#: By the key of a filter term.
TERMS = {key: (each, term) for each in FIELDS.values() for key, term in each.terms.items()}


def tag_field(key: str) -> Field:
    def read(row: Row) -> str | None:
        return row.tags.get(key) if row.tags else None

    return _pair_field(f"tag:{key}", Include.TAGS, key, read)


def metadata_field(key: str) -> Field:
    """The field for one metadata entry. Its name matches in any case."""
    folded = key.lower()

    def read(row: Row) -> str | None:
        return next((value for name, value in (row.metadata or {}).items() if name.lower() == folded), None)

    return _pair_field(f"meta:{key}", Include.METADATA, folded, read)


def _pair_field(name: str, include: Include, key: str, read: Callable[[Row], str | None]) -> Field:
    column = Column(name, min(24, max(12, len(name) + 1)), lambda row: read(row) or "", stretches=True)
    return Field(name, read, column, include=frozenset({include}), key=key)
