"""Editing tags, metadata and HTTP properties. Only the named keys change; the rest are kept."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, ClassVar

from blobtui.changes.change import (
    METADATA,
    PROPERTIES,
    TAGS,
    VERSION,
    Done,
    Effect,
    Situation,
    Skip,
    Step,
    Values,
    Wish,
    locked_out,
    same,
    shown,
)
from blobtui.changes.edit import Edit
from blobtui.rest import files
from blobtui.rest.address import Address
from blobtui.rest.errors import BlobError
from blobtui.rest.guards import Conditions, tags_equal
from blobtui.rest.models import Blob, Pairs
from blobtui.rules import pairs, protection, readable
from blobtui.rules.tiers import ALREADY_SO

if TYPE_CHECKING:
    from blobtui.changes.runner import Run


@dataclass(frozen=True)
class EditPairs(Edit):
    edits: pairs.Edits

    noun: ClassVar[str]
    #: The option of `blobtui set`, without its dashes.
    option: ClassVar[str] = ""
    fold_case: ClassVar[bool] = False

    @staticmethod
    def current(blob: Blob) -> Pairs | None:
        raise NotImplementedError

    @staticmethod
    def pair_problem(key: str, value: str) -> str | None:
        raise NotImplementedError

    @staticmethod
    def set_problem(merged: Pairs) -> str | None:
        """What is wrong with the pairs taken together."""
        return None

    @staticmethod
    def obstacle(blob: Blob, situation: Situation) -> str | None:
        """Why no edit of this kind can apply to the blob."""
        if not blob.is_current:
            return "previous versions and snapshots are read-only"
        return "archived" if blob.archived else protection.write_obstacle(blob, situation.container)

    def describe(self) -> str:
        parts = [f"remove {key}" if value is None else f"{key}={value}" for key, value in self.edits.items()]
        return f"Edit {self.noun}: {', '.join(parts)}"

    def flags(self) -> list[str] | None:
        flags = []
        for key, value in self.edits.items():
            if not self.option or "=" in key or key != key.strip() or (value and value != value.strip()):
                return None
            flags += (
                [f"--remove-{self.option}", key] if value is None else [f"--{self.option}", f"{key}={value}"]
            )
        return flags

    def merged(self, blob: Blob) -> dict[str, str]:
        return pairs.merge(self.current(blob) or {}, self.edits, fold_case=self.fold_case)

    def affected(self, found: Pairs) -> dict[str, str]:
        fold = str.lower if self.fold_case else str
        named = {fold(key) for key in self.edits}
        return {key: value for key, value in found.items() if fold(key) in named}

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        if reason := self.obstacle(blob, situation):
            return Skip(reason)
        current, merged = self.current(blob), self.merged(blob)
        if current is None:
            return locked_out(blob, situation, needs_key=True) or Skip(f"its {self.noun} could not be read")
        before, after = self.affected(current), self.affected(merged)
        if same(before, after):
            return Skip(ALREADY_SO)
        if problem := self._problem(merged):
            return Skip(problem)
        keys = {**before, **after}
        return locked_out(blob, situation) or Effect(
            {key: before.get(key) for key in keys}, {key: after.get(key) for key in keys}
        )

    def _problem(self, merged: Pairs) -> str | None:
        problems = (self.pair_problem(key, value) for key, value in merged.items())
        return next(filter(None, problems), None) or self.set_problem(merged)

    def checked_merge(self, blob: Blob) -> dict[str, str]:
        """Other keys may have changed since the preview, so the limits are checked again."""
        if self.current(blob) is None:
            raise BlobError(f"The blob's {self.noun} could not be read, so it was left alone.")
        merged = self.merged(blob)
        if problem := self._problem(merged):
            raise BlobError(readable.sentence(problem), "Another writer added to it after the preview.")
        return merged

    def values(self, blob: Blob, step: Step) -> Values:
        return self.affected(self.current(blob) or {})

    def reverse(self, step: Step) -> Wish:
        return Wish(
            step.address, type(self)(pairs.differences(shown(step.after), shown(step.before))), step.after
        )


@dataclass(frozen=True)
class EditTags(EditPairs):
    kind = "tags"
    noun = "tags"
    option = "tag"
    order = TAGS
    reads = frozenset({"tags"})
    pair_problem = staticmethod(pairs.tag_problem)

    @staticmethod
    def current(blob: Blob) -> Pairs | None:
        return blob.tags

    @staticmethod
    def set_problem(merged: Pairs) -> str | None:
        return f"over the limit of {pairs.MAX_TAGS} tags" if len(merged) > pairs.MAX_TAGS else None

    @staticmethod
    def obstacle(blob: Blob, situation: Situation) -> str | None:
        return "a snapshot's tags are read-only" if blob.address.snapshot else None

    async def read(self, step: Step, run: "Run") -> Blob:
        return Blob(step.address, tags=await run.client.get_tags(step.address))

    def landed(self, blob: Blob, step: Step) -> Done:
        return Done()

    async def write(self, blob: Blob, step: Step, run: "Run") -> Done:
        # The condition catches a tag changed or removed since the read. Nothing catches one added.
        await run.client.set_tags(
            step.address,
            self.checked_merge(blob),
            lease_id=run.access(step.address).lease_id,
            if_tags=tags_equal(blob.tags or {}),
        )
        return Done()


@dataclass(frozen=True)
class EditMetadata(EditPairs):
    kind = "metadata"
    noun = "metadata"
    option = "metadata"
    order = METADATA
    reads = frozenset({"metadata"})
    changes_etag = True
    fold_case = True
    pair_problem = staticmethod(pairs.metadata_problem)

    @staticmethod
    def current(blob: Blob) -> Pairs | None:
        return blob.metadata

    @staticmethod
    def set_problem(merged: Pairs) -> str | None:
        return (
            "over the limit of 8 KB of metadata" if pairs.metadata_size(merged) > pairs.MAX_METADATA else None
        )

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        effect = super().plan(blob, situation)
        if isinstance(effect, Skip):
            return effect
        versioned = ("Versioning is on, so this write keeps the old content as a billed version.",)
        legacy = "Legacy metadata with illegal names cannot be read, and this write drops it."
        return effect._replace(
            before={**effect.before, VERSION: blob.version_id}
            if blob.version_id and blob.tag_count
            else effect.before,
            warnings=versioned if blob.version_id else (),
            irreversible=legacy if blob.invalid_metadata else "",
        )

    async def write(self, blob: Blob, step: Step, run: "Run") -> Done:
        access = run.access(step.address)
        etag = await run.client.set_metadata(
            step.address.base,
            self.checked_merge(blob),
            conditions=Conditions(if_match=blob.etag),
            lease_id=access.lease_id,
            encryption_scope=blob.encryption_scope,
            key=access.key,
        )
        if blob.version_id and blob.tag_count:
            await _carry_tags(blob.address.base, blob.version_id, run)
        return _rewritten(blob, step, etag)

    async def apply(self, step: Step, run: "Run") -> Done | Skip:
        result = await super().apply(step, run)
        if step.state == "sent" and isinstance(result, Done) and (tagged := step.before.get(VERSION)):
            await _carry_tags(step.address.base, tagged, run)  # the write's own check may never have run
        return result


def _rewritten(blob: Blob, step: Step, etag: str) -> Done:
    return Done(replace(blob, modified=datetime.now(UTC)), etag=etag if blob.etag == step.etag else None)


async def _carry_tags(current: Address, version: str, run: "Run") -> None:
    """Tags belong to a version, and it is not documented that the new one inherits them."""
    try:
        if not await run.client.get_tags(current):
            tags = await run.client.get_tags(replace(current, version=version))
            await run.client.set_tags(current, tags, lease_id=run.access(current).lease_id)
    except BlobError as error:
        run.remark(f"Metadata was saved, but tags on the new version could not be checked. {error.cause}")


@dataclass(frozen=True)
class EditProperties(EditPairs):
    kind = "properties"
    noun = "properties"
    order = PROPERTIES
    changes_etag = True

    @staticmethod
    def current(blob: Blob) -> Pairs | None:
        return blob.http

    @staticmethod
    def pair_problem(key: str, value: str) -> str | None:
        return pairs.header_problem(key, value)

    async def write(self, blob: Blob, step: Step, run: "Run") -> Done:
        lease_id = run.access(step.address).lease_id
        etag = await files.set_properties(
            run.client, step.address.base, self.checked_merge(blob), blob.etag, lease_id
        )
        return _rewritten(blob, step, etag)
