"""What a blob has to be, still, for a planned change to be written to it."""

import json
from dataclasses import dataclass, replace
from datetime import datetime
from enum import Enum, auto
from functools import lru_cache

from blobtui.catalog.query.filters import Query, parse_query
from blobtui.changes.fingerprint import DIRECTORY, Fingerprint
from blobtui.model.blob import Blob
from blobtui.model.include import PROTECTION, Include, IncludeSet, RowProperty
from blobtui.model.row import Pairs
from blobtui.rest.guards import tags_unchanged

NO_QUERY = Query()
UNPROVED = "it has been written to since, and its content cannot be proved the same, so it needs a new review"


class Guard(Enum):
    """How much of a blob has to stay the same. The query that chose it has to hold in any case."""

    #: Nothing: the change checks for itself.
    NONE = auto()
    #: The blob's content. Other writers may edit its metadata, properties and tags meanwhile.
    CONTENT = auto()
    #: The blob's version.
    VERSION = auto()
    #: Everything that moves its ETag.
    ETAG = auto()


@dataclass(frozen=True, slots=True)
class Precondition:
    """A blob as it was reviewed. An empty ETag stands for a blob that did not exist."""

    etag: str = ""
    version: str | None = None
    #: An encoded `Fingerprint`. Empty when it is not known.
    content: str = ""
    #: The terms of the search or filter that chose the blob, other than those on its name.
    query: Query = NO_QUERY
    #: The tags that a job gave to a blob that it made. They are checked apart, as tags do not move the ETag.
    tag_count: int | None = None
    tags: Pairs | None = None
    #: Other ETags under which the journal shows it to have the same content. These are not encoded.
    own_etags: frozenset[str] = frozenset()

    @classmethod
    def of(cls, blob: Blob, query: Query = NO_QUERY) -> "Precondition":
        if blob.deleted:
            return cls(query=query)
        return cls(blob.etag, blob.version_id, Fingerprint.of(blob).encode(), query)

    @property
    def fingerprint(self) -> Fingerprint:
        return Fingerprint.decode(self.content)

    @property
    def is_from_format_1(self) -> bool:
        """Whether a journalled step identifies its blob by the ETag alone, as in state format 1."""
        return bool(self.etag) and not self.content

    @property
    def reads(self) -> IncludeSet:
        """What has to be read, beyond a blob's properties, to test it."""
        reads = self.query.include
        if self.query.asks_about_protection:
            reads |= PROTECTION
        if self.query.ages:
            reads |= {RowProperty.SUPERSEDED}
        return reads | {Include.TAGS} if self.tags else reads

    @property
    def is_beyond_etag(self) -> bool:
        """True if it can fail while the blob's ETag stays the same."""
        return bool(self.query) or self.tag_count is not None

    def failure(self, blob: Blob, guard: Guard) -> str | None:
        """Why the blob no longer qualifies, or None if it does."""
        if blob.deleted:
            return "it no longer exists" if self.etag else None
        if not all(term.holds(blob.full_row) for term in self.query.terms):
            return f"it no longer matches {self.query.text}"
        if not self.is_same(blob, guard):
            return self._difference(blob, guard)
        if self.tag_count not in (None, blob.tag_count) or (self.tags and self.tags != blob.tags):
            return "someone else has changed its tags"
        return None

    def is_same(self, blob: Blob, guard: Guard) -> bool:
        """True if the blob is provably the one that was reviewed.

        A directory is known by its ETag, which its contents do not move.
        """
        if guard is Guard.NONE or blob.etag == self.etag:
            return True
        if guard is Guard.ETAG:
            return False
        if self.version is not None and self.version == blob.version_id:  # every overwrite makes a version
            return True
        if guard is Guard.VERSION:
            return False
        if not self.etag:  # a step of format 1 without an ETag is judged by its values alone
            return True
        return blob.etag in self.own_etags or self.fingerprint.is_edited_into(Fingerprint.of(blob))

    def has_stayed(self, blob: Blob) -> bool:
        """True if the blob cannot have been deleted and made again, which would change its creation time."""
        created = self.fingerprint.created
        return blob.etag == self.etag or (bool(created) and created == Fingerprint.of(blob).created)

    def is_different(self, blob: Blob) -> bool:
        """True if the blob is surely another. One that is neither this nor `is_same` cannot be told."""
        return self.fingerprint.differs_from(Fingerprint.of(blob))

    def _difference(self, blob: Blob, guard: Guard) -> str:
        if not self.etag:
            return "someone else has created it"
        if self.fingerprint.kind == DIRECTORY:
            return "someone else has changed or replaced the directory"
        if guard is Guard.CONTENT and not self.is_different(blob):
            return UNPROVED
        return "someone else has written to it"

    def if_tags(self, blob: Blob) -> str | None:
        """A condition that keeps the tags that it depends on as they were just read."""
        keys = self.query.tag_keys | set(self.tags or ())
        return tags_unchanged({key: value for key, value in (blob.tags or {}).items() if key in keys})

    def after_write(self, old_etag: str | None, new_etag: str | None) -> "Precondition":
        """The same blob, after a write of our own moved its ETag."""
        return replace(self, etag=new_etag) if new_etag and old_etag == self.etag else self

    def with_own_etag(self, etag: str, headers: str | None = None) -> "Precondition":
        """The same content, to which an edit of ours gave this ETag, and perhaps this digest of headers."""
        content = self.content
        if headers and self.fingerprint.md5:
            content = self.fingerprint._replace(headers=headers).encode()
        return replace(self, content=content, own_etags=self.own_etags | {etag})

    def encode(self) -> str:
        terms = [[term.text, term.now.isoformat()] for term in self.query.terms]
        return json.dumps([self.etag, self.version, self.content, terms, self.tag_count, self.tags])

    @classmethod
    def decode(cls, text: str) -> "Precondition":
        etag, version, content, terms, tag_count, tags = json.loads(text)
        query = _decode_query(tuple(map(tuple, terms))) if terms else NO_QUERY
        return cls(etag, version, content, query, tag_count, tags)


@lru_cache(maxsize=64)
def _decode_query(terms: tuple[tuple[str, str], ...]) -> Query:
    queries = (parse_query(text, datetime.fromisoformat(now)) for text, now in terms)
    return Query.of_terms(term for query in queries for term in query.terms)
