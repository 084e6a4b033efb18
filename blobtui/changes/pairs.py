"""What the edits of tags, metadata and properties share: only the named keys change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import ClassVar

from blobtui.changes.change import BlobChange, Effect, PlanContext, Step
from blobtui.changes.edit import Edit
from blobtui.changes.fingerprint import Fingerprint, digest_of_headers
from blobtui.changes.outcomes import Done, Evidence, Skip, Values, Why, present, same
from blobtui.changes.precondition import Precondition
from blobtui.changes.running import Running
from blobtui.model import pairs, protection
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError
from blobtui.model.row import Pairs
from blobtui.text import readable

_DIGEST = "digest"


@dataclass(frozen=True)
class EditPairs(Edit):
    """An edit of tags or metadata, which changes only the keys that it names."""

    edits: pairs.Edits
    #: New names for keys, which keep each blob's own value. They apply before the edits.
    renames: Mapping[str, str] = field(default_factory=dict)

    noun: ClassVar[str]
    #: Completes "It already has …".
    these: ClassVar[str]
    #: The option of `blobtui set`, without its dashes.
    option: ClassVar[str] = ""
    fold_case: ClassVar[bool] = False

    @classmethod
    def fold(cls, key: str) -> str:
        """The form in which keys are compared."""
        return key.lower() if cls.fold_case else key

    @staticmethod
    def current(blob: Blob) -> Pairs | None:
        """The blob's pairs, or None if they could not be read."""
        raise NotImplementedError

    @staticmethod
    def pair_problem(key: str, value: str) -> str | None:
        raise NotImplementedError

    @staticmethod
    def set_problem(merged: Pairs) -> str | None:
        """What is wrong with the pairs taken together."""
        return None

    @staticmethod
    def obstacle(blob: Blob, context: PlanContext) -> str | None:
        """Why no edit of this kind can apply to the blob."""
        raise NotImplementedError

    def describe(self) -> str:
        parts = [f"remove {key}" if value is None else f"{key}={value}" for key, value in self.edits.items()]
        renames = [f"rename {old} to {new}" for old, new in self.renames.items()]
        return f"Edit {self.noun}: {', '.join(renames + parts)}"

    def describe_done(self, blobs: str) -> str:
        return f"Changed the {self.noun} of {blobs}"

    def flags(self) -> list[str] | None:
        if self.renames:
            return None
        flags = []
        for key, value in self.edits.items():
            if not self.option or "=" in key or key != key.strip() or (value and value != value.strip()):
                return None
            if value is None:
                flags += [f"--remove-{self.option}", key]
            else:
                flags += [f"--{self.option}", f"{key}={value}"]
        return flags

    def merged(self, blob: Blob) -> dict[str, str]:
        current = self.current(blob) or {}
        if self.renames:
            current = pairs.rename(current, self.renames, fold_case=self.fold_case) or current
        return pairs.merge(current, self.edits, fold_case=self.fold_case)

    def affected(self, found: Pairs) -> dict[str, str]:
        named = {self.fold(key) for key in (*self.edits, *self.renames, *self.renames.values())}
        return {key: value for key, value in found.items() if self.fold(key) in named}

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if reason := self.obstacle(blob, context):
            return Skip(reason)
        current, merged = self.current(blob), self.merged(blob)
        if current is None:
            unreadable = Skip(f"its {self.noun} could not be read")
            return context.lease_obstacle(blob) or context.key_obstacle(blob) or unreadable
        if self.renames and pairs.rename(current, self.renames, fold_case=self.fold_case) is None:
            return Skip("it has the new name already, with another value")
        before, after = self.affected(current), self.affected(merged)
        if same(before, after):
            return Skip(f"already has {self.these}", Why.ALREADY_SO)
        if problem := self._problem(merged):
            return Skip(problem)
        keys = {**before, **after}
        return context.lease_obstacle(blob) or Effect(
            {key: before.get(key) for key in keys}, {key: after.get(key) for key in keys}
        )

    def _problem(self, merged: Pairs) -> str | None:
        problems = (self.pair_problem(key, value) for key, value in merged.items())
        return next(filter(None, problems), None) or self.set_problem(merged)

    def checked_merge(self, blob: Blob) -> dict[str, str]:
        """The pairs to write, checked against the limits again: other keys may have changed."""
        if self.current(blob) is None:
            raise BlobError(f"The blob's {self.noun} could not be read, so it was left alone.")
        merged = self.merged(blob)
        if problem := self._problem(merged):
            raise BlobError(readable.sentence(problem), "Another writer added to it after the preview.")
        return merged

    def values(self, step: Step, blob: Blob) -> Values:
        return self.affected(self.current(blob) or {})

    def reverse(self, step: Step) -> BlobChange:
        edits = pairs.differences(step.after, step.before)
        return BlobChange(step.address, type(self)(edits), step.precondition, step.after)


@dataclass(frozen=True)
class EditHeaders(EditPairs):
    """An edit of metadata or properties. Writing either moves the ETag; Archive and protection block it."""

    other_operations = 1

    @staticmethod
    def obstacle(blob: Blob, context: PlanContext) -> str | None:
        if not blob.is_current:
            return "previous versions and snapshots are read-only"
        return "archived" if blob.archived else protection.write_obstacle(blob, context.container)

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        effect = super().plan(blob, context)
        if isinstance(effect, Skip):
            return effect
        return effect._replace(notes={_DIGEST: digest_of_headers(self.leaves(blob))})

    def leaves(self, blob: Blob) -> Blob:
        left = blob.copy()
        left.modified = datetime.now(UTC)
        return left

    def written(self, blob: Blob, etag: str) -> Done:
        left = self.leaves(blob)
        left.etag = etag
        return Done(left, blob.etag, etag)

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        shows_our_values = not blob.deleted and same(self.values(step, blob), step.after)
        if shows_our_values and self._shows_only_our_write(step, blob):
            return Done(blob, step.precondition.etag, blob.etag)
        # If it was made, someone else has edited other keys too, so the new ETag is not from our write.
        return await super().reconcile(step, blob, running)

    def _shows_only_our_write(self, step: Step, blob: Blob) -> bool:
        """True if the blob has all the headers that the write would leave, and is no different otherwise."""
        if step.precondition.is_from_format_1:  # only the values that it changed are known
            return blob.size == step.size and bool(present(step.after))
        reviewed = step.precondition.fingerprint._replace(md5="")  # the digest covers it, and we may edit it
        is_as_expected = digest_of_headers(blob) == step.notes.get(_DIGEST)
        return is_as_expected and not reviewed.differs_from(Fingerprint.of(blob))

    @staticmethod
    def past(step: Step, precondition: Precondition) -> Precondition:
        """A precondition on the step's blob, knowing that the step left the content as it was."""
        if step.new_etag is None:
            return precondition
        return precondition.with_own_etag(step.new_etag, step.notes.get(_DIGEST))
