"""Small one-request changes: a snapshot, a broken lease, a new container."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from blobtui.catalog.lookup import read_blob, read_history
from blobtui.changes.change import Change, Clash, Done, Effect, Situation, Skip, Step, Wish
from blobtui.changes.delete import Delete
from blobtui.rest import files
from blobtui.rest.errors import ConditionFailed, Conflict
from blobtui.rest.models import Blob
from blobtui.rules.names import container_name_problem
from blobtui.rules.protection import NOT_ON_THIS_ACCOUNT

if TYPE_CHECKING:
    from blobtui.changes.runner import Run

_TAKEN_AT, _PLANNED_AT = "~snapshot", "~planned"


@dataclass(frozen=True)
class TakeSnapshot(Change):
    kind = "snapshot"
    reshapes = True

    def describe(self) -> str:
        return "Take a snapshot"

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        if situation.account.hierarchical:
            return Skip(NOT_ON_THIS_ACCOUNT)
        if not blob.address.is_base:
            return Skip("only the current blob can have a snapshot taken")
        if blob.archived:
            return Skip("archived")
        if blob.customer_key_sha256 and not situation.access.key:
            return Skip("encrypted with a customer key")
        warning = "A snapshot is billed for what differs from the blob, and in full once either changes tier."
        planned = f"{situation.now:%Y-%m-%dT%H:%M:%S}"
        return Effect({"snapshot": None, _PLANNED_AT: planned}, {"snapshot": "new"}, (warning,))

    def reverse(self, step: Step) -> Wish | Skip:
        if taken := step.after.get(_TAKEN_AT):
            return Wish(replace(step.address, snapshot=taken), Delete())
        return Skip("it is not certain which snapshot this job took")

    async def apply(self, step: Step, run: "Run") -> Done:
        if step.state == "sent":  # sending it again would leave two
            for blob in await read_history(run.client, step.address):
                taken = blob.address.snapshot
                if taken and not blob.deleted and taken >= (step.before[_PLANNED_AT] or ""):
                    return Done()  # it may be another tool's, so an undo must not delete it
        try:
            taken = await files.take_snapshot(
                run.client, step.address, step.etag, run.access(step.address).key
            )
        except ConditionFailed:
            raise Clash from None
        return Done(after={_TAKEN_AT: taken})


@dataclass(frozen=True)
class BreakLease(Change):
    kind = "break-lease"
    destructive = True

    def describe(self) -> str:
        return "Break the lease"

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        if not blob.leased or not blob.address.is_base:
            return Skip("not leased")
        return Effect(
            {"lease": blob.lease_state},
            {"lease": "broken"},
            ("Whatever holds the lease, such as a running virtual machine, loses its lock at once.",),
            "A broken lease cannot be given back.",
        )

    async def apply(self, step: Step, run: "Run") -> Done | Skip:
        blob = await read_blob(run.client, step.address)
        if blob.leased:
            await files.break_lease(run.client, step.address)
        elif step.state != "sent":
            return Skip("not leased")
        return Done(replace(blob, lease_state="broken", lease_duration=None))


@dataclass(frozen=True)
class CreateContainer(Change):
    """Its step's address is the container, with an empty name."""

    kind = "create-container"
    reshapes = True
    takes_absent = True

    def describe(self) -> str:
        return "Create a container"

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        if problem := container_name_problem(blob.address.container):
            return Skip(problem)
        if situation.container:
            return Skip("a container of that name exists")
        after = {"container": f"{blob.address.container} (private)"}
        return Effect({"container": None}, after, irreversible="blobtui does not delete containers.")

    async def apply(self, step: Step, run: "Run") -> Done:
        try:
            await files.create_container(run.client, step.address.container)
        except Conflict as error:
            if error.code != "ContainerAlreadyExists" or step.state != "sent":
                raise
        return Done()
