"""What a listing can be asked to give beyond each blob's name, size, time and state.

There are three kinds of thing, and each goes to another place: `Include` and `ShowOnly` to the service, as
the query parameters of those names, and `RowProperty` to the parser.
"""

from enum import StrEnum, auto


class Include(StrEnum):
    """A word of List Blobs' `include` parameter, for which the service lists more."""

    COPY = "copy"
    DELETED = "deleted"
    DELETED_WITH_VERSIONS = "deletedwithversions"
    IMMUTABILITY_POLICY = "immutabilitypolicy"
    LEGAL_HOLD = "legalhold"
    METADATA = "metadata"
    SNAPSHOTS = "snapshots"
    TAGS = "tags"
    UNCOMMITTED_BLOBS = "uncommittedblobs"
    VERSIONS = "versions"


class ShowOnly(StrEnum):
    """A use of List Blobs' `showonly` parameter, with which a hierarchical account lists nothing else."""

    DELETED = "showonly=deleted"


class RowProperty(StrEnum):
    """One of a row's `Properties`. The service lists them unasked, but they are parsed only if named."""

    CREATED = auto()
    LAST_ACCESS = auto()
    TIER_CHANGED = auto()
    RETAIN_UNTIL = auto()
    TIER_INFERRED = auto()
    SMART_TIER = auto()
    CONTENT_TYPE = auto()
    CONTENT_ENCODING = auto()
    CONTENT_LANGUAGE = auto()
    CONTENT_DISPOSITION = auto()
    CACHE_CONTROL = auto()
    CONTENT_MD5 = auto()
    ETAG = auto()
    ENCRYPTION_SCOPE = auto()
    LEASE_STATE = auto()
    COPY_STATUS = auto()
    TAG_COUNT = auto()
    VERSION_ID = auto()
    SNAPSHOT = auto()
    IS_PREVIOUS = auto()
    #: The protection of the blob's container, which a catalog adds and a listing does not have.
    CONTAINER = auto()
    #: These two are worked out from a blob's whole history.
    SUPERSEDED = auto()
    IS_LAST_COPY = auto()


Includable = Include | ShowOnly | RowProperty
IncludeSet = frozenset[Includable]

ROW_PROPERTIES = frozenset(RowProperty)
#: The properties that neither a listing nor an inventory report has.
ADDED_PROPERTIES = frozenset({RowProperty.CONTAINER, RowProperty.SUPERSEDED, RowProperty.IS_LAST_COPY})
#: What the rows of a list of history have, to tell them apart and to date them.
HISTORY_PROPERTIES: IncludeSet = frozenset(
    {
        RowProperty.VERSION_ID,
        RowProperty.SNAPSHOT,
        RowProperty.IS_PREVIOUS,
        RowProperty.SUPERSEDED,
        RowProperty.IS_LAST_COPY,
    }
)
#: The properties that give a version or snapshot its age.
AGE_PROPERTIES: IncludeSet = frozenset({RowProperty.SUPERSEDED, RowProperty.IS_LAST_COPY})
#: What a listing includes to show each blob's own policy and hold.
PROTECTION: IncludeSet = frozenset({Include.IMMUTABILITY_POLICY, Include.LEGAL_HOLD})
#: What a listing includes to show previous versions and snapshots.
HISTORY: IncludeSet = frozenset({Include.VERSIONS, Include.SNAPSHOTS})
