"""Every kind of change, amid kills, lost replies, slow and failed copies, a second writer and instance.

It holds that no blob is written that fails its precondition, that the journal matches the account, and that
undoing everything leads back to the start. A seed decides the whole history, timing included.
A fault that `make fuzz` finds gets a test of its own, since a seed changes its meaning with these tables.
"""

import asyncio
import random
import sqlite3
from collections import Counter, defaultdict
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import pytest

from blobtui import demo
from blobtui.catalog.live.lookup import read_earlier
from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.selection import Selection
from blobtui.changes.container import CreateContainer
from blobtui.changes.copy import Copy
from blobtui.changes.delete import Delete, Undelete
from blobtui.changes.discard_copy import DiscardCopy
from blobtui.changes.download import Download
from blobtui.changes.folders import DeleteFolder, MakeFolder
from blobtui.changes.lease import BreakLease
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.move import DeleteOriginal, MoveBlob
from blobtui.changes.outcomes import Why
from blobtui.changes.promote import Promote
from blobtui.changes.properties import EditProperties
from blobtui.changes.prune import Prune
from blobtui.changes.put_back import PutBack
from blobtui.changes.registry import KINDS
from blobtui.changes.rehydrate_download import RehydrateAndDownload
from blobtui.changes.rename import Rename
from blobtui.changes.replace_text import ReplaceText
from blobtui.changes.retention import SetRetention
from blobtui.changes.snapshot import TakeSnapshot
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.changes.upload import Upload
from blobtui.changes.upload_stream import UploadStream
from blobtui.jobs.job import UNSETTLED, Purpose, State, Status, blob_state, step_states
from blobtui.jobs.jobs import is_worth_settling
from blobtui.model.address import Folder
from blobtui.pruning import PruneRule, PruneScope, draft_prune
from blobtui.rest import Address, BlobClient, BlobError, SharedKey
from blobtui.state.store import StateError
from blobtui.text import readable
from tests.as_of.support import going_back
from tests.jobs.world import CONTAINER, EDITS, FAULTS, NAMES, SOURCES, STORED, Link, World
from tests.support.accounts import (
    QUICK,
    current,
    plan,
    plan_retry,
    plan_stream,
    plan_undo,
    plan_upload,
    reasons,
    session_on,
)
from tests.support.seeds import seeds
from tests.support.virtual_time import VirtualLoop

FOLDER = Folder(CONTAINER, "d/")
UNTIL = readable.iso(datetime.now(UTC) + timedelta(400))
TAG, RETAG, OWNER = EditTags({"env": "prod"}), EditTags({"state": "done"}), EditMetadata({"owner": "ours"})
CHANGES = {
    "tier": [SetTier("Cold")],
    "archive": [SetTier("Archive")],
    "smart": [SetTier("Smart")],
    "tags": [TAG],
    "metadata": [OWNER],
    "properties": [EditProperties({"Cache-Control": "no-cache"})],
    "retention": [SetRetention(UNTIL)],
    "hold": [SetLegalHold(True)],
    "several": [RETAG, OWNER, SetTier("Cold")],
    "blocking": [OWNER, SetLegalHold(True), SetTier("Archive")],
    "delete": [Delete(with_snapshots=True)],
    "copy": [Copy(CONTAINER, "copy/", "d/")],
    "snapshot": [TakeSnapshot()],
    "lease": [BreakLease()],
    "undelete": [Undelete()],
    "promote": [Promote()],
    "as of": [PutBack(), Undelete()],
    "container": [CreateContainer()],
    "download": [Download("", ""), RehydrateAndDownload("", "")],
    "upload": [Upload("")],
    "move": [MoveBlob(CONTAINER, "moved/", "d/")],
    "edit": [ReplaceText("")],
    "stream": [UploadStream("")],
    "prune": [Prune()],
}
#: A prune's age in days, how many it keeps, and whether it includes last copies.
PRUNES = (
    (90, None, False),
    (250, None, True),
    (None, 0, False),
    (None, 0, True),
    (None, 1, False),
    (90, 1, True),
)
#: Moves, copies and their undos are planned as these too.
PARTS = {DeleteOriginal, Rename, MakeFolder, DeleteFolder, DiscardCopy}
MOVE_KINDS = {"move", "move-delete", "rename"}
ON_FLAT = (*CHANGES, "move", "move", "move", "copy", "promote", "promote", "undelete", "prune", "prune")
ON_HIERARCHICAL = ("tier", "metadata", "properties", "copy", "upload", "edit", "stream", *["move"] * 4)
#: Each filter, as the model reads it.
FILTERS = {
    "": lambda view, age: True,
    "tag:state=old": lambda view, age: view.tags.get("state") == "old",
    "-tag:state=live": lambda view, age: view.tags.get("state") != "live",
    "older:90d": lambda view, age: age > 90,
    "tier:hot": lambda view, age: view.tier == "Hot",
}
#: What each kind changes about a name.
ASPECTS = {
    "tier": "tier", "tags": "tags", "metadata": "metadata", "properties": "http", "retention": "policy",
    "legal-hold": "hold", "break-lease": "lease", "snapshot": "snapshots", "delete": "content",
    "undelete": "content", "promote": "content", "copy": "content", "upload": "content",
    "move": "content", "move-delete": "content", "rename": "content", "replace-text": "content",
    "upload-stream": "content", "make-folder": "content", "delete-folder": "content", "put-back": "content",
}  # fmt: skip
TAKE_NO_ETAG = ("tier", "tags", "policy", "hold", "lease")
WRITTEN = (State.DONE, State.UNDONE, State.KEPT)
#: For how many seconds a run's copies stay pending, and how many of them fail. A request takes one second.
COPIES = ((0, 0), (0, 0), (3, 0), (12, 0), (0, 1), (3, 1), (3, 2), (3, 99))
#: How many jobs are started, resumed, retried or undone in one history.
ACTIONS = 6


def an_edit(chance):
    names = (*STORED[:3], "d/a", "d/c", "d/gone", "d/new", "copy/a", "moved/c")
    return chance.choice(EDITS), chance.choice(names)


def twin(name):
    """The other name of a blob that is moved."""
    folder, _, leaf = name.partition("/")
    return f"{'d' if folder == 'moved' else 'moved'}/{leaf}"


def written_name(name, kind):
    if kind == "copy":
        return name.replace("d/", "copy/")
    return twin(name) if kind == "move" else name


def is_ended(job):
    """By an undo, so that it cannot be resumed."""
    return job.purpose == Purpose.CHANGE and job.counts[State.DROPPED]


def some_mishaps(chance):
    """By whether the request that they meet is a write, and its number among those."""
    mishaps = {}
    for _ in range(chance.choice((0, 1, 1, 2, 3))):
        event = chance.choice((*FAULTS, "refusal", "refusal", "halt", "cancel", "second instance"))
        request = chance.random() < 0.75, chance.choice((0, 0, 1, 2, 3, 5, 8))
        mishaps[request] = an_edit(chance) if chance.random() < 0.3 else event
    return mishaps


@dataclass
class Intent:
    """What the user reviewed for one job, and what its requests really changed."""

    filter: str
    reviewed: dict
    landed: set = field(default_factory=set)
    #: One of `PRUNES`, if the job is a prune.
    prune: tuple | None = None


class Model:
    def __init__(self, seed, folder, loop):
        self.chance, self.folder, self.loop = random.Random(seed), folder, loop
        self.world = World(versioning=seed % 2 == 1, hierarchical=seed % 6 == 4, zonal=seed % 5 == 0)
        self.expected = self.world.views()
        #: By job id, for changes and their retries.
        self.intents = {}
        self.landed = defaultdict(set)
        #: The other writer's edits by name, in all and since the running job began.
        self.theirs, self.raced = defaultdict(list), set()
        #: Names that need not lead back to the start, and ones whose content has to stay the other writer's.
        self.excused, self.their_content = set(), {}
        self.reshaped, self.moved = set(), set()
        #: The job that last began a copy to each name.
        self.copier = {}
        self.mishaps, self.run, self.intent, self.problems = {}, None, None, []
        self.session = self.instance()

    def instance(self):
        def kill():
            def dead(*_):
                raise StateError("The process is gone.")

            session.store._transact = dead

        link = Link(self.world, self.on_request, self.on_change, kill, self.loop.get_loop().short_delay)
        link.on_history_change = self.on_history_change
        key = SharedKey(demo.ACCOUNT, demo.ACCOUNT_KEY)
        session = session_on(
            BlobClient(demo.ENDPOINT, key, transport=link, retries=QUICK), self.folder / "state"
        )
        return session

    # What happens on the wire

    async def on_request(self, request):
        is_write = request.method not in ("GET", "HEAD")
        if self.run is None:
            return None
        if self.world.service.account.pending_copies:
            self.pass_time(1)
        self.requests[is_write] += 1
        event = self.mishaps.get((is_write, self.requests[is_write] - 1))
        if isinstance(event, tuple):
            self.other_writer(event)
        elif event == "halt":
            self.run.halt()
        elif event == "cancel":
            self.run.cancel()
        elif event == "second instance":
            await self.try_to_interfere(self.run.job)
        self.is_undeleting = request.url.params.get("comp") == "undelete"
        return event if event in FAULTS else None

    def pass_time(self, seconds):
        for name in self.world.pass_time(seconds):
            if self.world.view(name).content != self.world.whole[name].content:
                self.landed[self.copier[name]].add((name, "content"))

    async def try_to_interfere(self, job):
        second = self.instance()
        for attempt in (second.jobs.resume, second.jobs.abandon, lambda job: plan_undo(second, job)):
            with pytest.raises(BlobError, match="still running"):
                await attempt(job)
        assert second.jobs.journal.is_running(job)
        await second.close()

    def on_change(self, name, before, after, age):
        changed = {aspect for aspect in before._fields if getattr(before, aspect) != getattr(after, aspect)}
        if self.run is None:
            self.problems.append(f"{name} was written while no job was running")
            return
        if after.unfinished and not before.unfinished:
            self.copier[name] = self.run.job.id
        self.landed[self.run.job.id] |= {(name, aspect) for aspect in changed}
        if name in self.their_content and after.content != self.their_content[name]:
            self.problems.append(f"the other writer's {name} was replaced")
        is_moving = any(kind in MOVE_KINDS for _, kind, *_ in self.steps(self.run.job))
        # The other writer may destroy a copy just after it is confirmed, as it may just after the move.
        is_kept = self.world.view(twin(name)).content == before.content or twin(name) in self.raced
        if is_moving and before.content not in (None, after.content) and not is_kept:
            self.problems.append(f"a move lost {name}")
        if name.startswith(("copy/", "moved/")) and "content" in changed and self.intent:
            self.check_smart_is_kept(name, after)
        if self.intent and self.intent.prune:
            if changed - {"snapshots"}:
                self.problems.append(f"a prune changed the {changed} of {name}")
        elif intent := self.intent:
            self.check_precondition(intent, name, before, age, changed)
            intent.landed.add(name)

    def on_history_change(self, name, before):
        after = self.world.earlier(name)
        self.landed[self.run.job.id] |= {(name, each) for each in before.keys() ^ after.keys()}
        if not (self.intent and self.intent.prune):
            return
        days, keep, takes_last_copies = self.intent.prune
        for each in before.keys() - after.keys():
            if days and before[each] and self.world.clock() - before[each] < days * 86_400:
                self.problems.append(f"{name} {each} was pruned before its time")
            if name in self.raced:  # no condition covers the rest of a history
                continue
            if sum(other > each for other in after) < (keep or 0):
                self.problems.append(f"{name} {each} was among the newest, and was pruned")
            is_gone = self.world.view(name).content is None and not after
            if is_gone and not (takes_last_copies and self.intent.reviewed[name].content is None):
                self.problems.append(f"the last copy of {name} was pruned")

    def check_smart_is_kept(self, name, copy):
        source = self.world.view("d/" + name.partition("/")[2])
        if source.tier == "Smart" and copy.content == source.content and copy.tier != "Smart":
            self.problems.append(f"{name} is a copy of a Smart blob, and is {copy.tier}")

    def check_precondition(self, intent, name, before, age, changed):
        """Where the service takes no condition, a write may still race with one since our read."""
        if name.startswith(("copy/", "moved/")):
            if before.content is not None:
                self.problems.append(f"{name} was overwritten")
            return
        raced = name in self.raced
        if raced and self.is_undeleting:
            return
        if before.content != intent.reviewed[name].content and not (raced and changed <= set(TAKE_NO_ETAG)):
            self.problems.append(f"{name} is not the blob that was reviewed, and had {changed} written")
        is_guarded = intent.filter == "tag:state=old" and not changed & {"hold", "policy"}
        is_tested = name not in intent.landed and (is_guarded or not raced)
        if is_tested and not FILTERS[intent.filter](before, age or 0):
            self.problems.append(f"{name} no longer matched {intent.filter}, and had {changed} written")

    # Actions

    def perhaps_other_writer(self, chance):
        while chance.random() < 0.4:
            self.other_writer(an_edit(chance))

    def other_writer(self, edit):
        what, name = edit
        print(f"  the other writer: {what} {name}")
        if not self.world.edit(what, name):
            return
        self.theirs[name].append(what)
        self.raced.add(name)
        now, expected = self.world.view(name), self.expected[name]
        if what == "own tag":
            self.expected[name] = expected._replace(tags=expected.tags | {"theirs": now.tags["theirs"]})
            if self.run:  # no condition catches a tag added between our read and our write
                self.excused.add(name)
        elif what == "own metadata":
            theirs = {"theirs": now.metadata["theirs"]}
            self.expected[name] = expected._replace(metadata=expected.metadata | theirs)
        else:
            self.excused.add(name)
        if what in ("overwrite", "look alike"):
            self.their_content[name] = now.content
        elif what in ("delete", "churn"):
            self.their_content.pop(name, None)

    def act(self):
        chance = self.chance
        self.perhaps_other_writer(chance)
        jobs, actions = self.jobs(), [self.start]
        if any(job.left or job.counts[State.DROPPED] for job in jobs):
            actions += [self.resume] * 2
        if any(job.failed for job in jobs):
            actions += [self.retry] * 3
        if any(job.in_force or job.left for job in jobs):
            actions.append(self.undo)
        if any(view.unfinished for view in self.world.views().values()):
            actions = [self.start_elsewhere, self.finish_a_copy, self.finish_a_copy]
        chance.choice(actions)(chance)
        self.pass_time(chance.choice((1, 31)))  # a rehydration takes 30 seconds

    def start_elsewhere(self, chance):
        print("start container")
        planned = self.loop.run(self.plan("container", parse_query("")))
        self.carry_out(lambda: self.session.jobs.start(planned), None, Intent("", self.world.views()))

    def finish_a_copy(self, chance):
        """An emptied blob is seen to before any other work on it."""
        job = self.pick(chance, lambda job: job.unsettled)
        if job and (job.purpose == Purpose.UNDO or (chance.random() < 0.5 and not is_ended(job))):
            print(f"resume {job.id}")
            self.carry_out(lambda: self.session.jobs.resume(job), chance, self.intents.get(job.id))
        elif job:
            print(f"undo {job.id}")
            self.follow_up(self.loop.run(plan_undo(self.session, job)), chance)

    def start(self, chance):
        kind, text = chance.choice(ON_FLAT), chance.choice(list(FILTERS))
        if self.world.hierarchical:
            kind, text = chance.choice(ON_HIERARCHICAL), "" if "tag:" in text else text
        if kind == "as of":
            text = ""
        if kind in ("archive", "smart"):  # no account has both
            kind = "smart" if self.world.zonal else "archive"
        print(f"start {kind} {text}")
        if kind in ("undelete", "promote", "container", "upload", "edit", "stream", "prune"):
            text = ""
        prune = chance.choice(PRUNES) if kind == "prune" else None
        planned = self.loop.run(self.plan_prune(*prune) if prune else self.plan(kind, parse_query(text)))
        if not planned.steps:
            return
        intent = Intent(text, self.world.views(), prune=prune)
        touched = {row.name for rows in planned.step_rows(100) for row in rows} if planned.writes else set()
        touched &= set(NAMES)
        if kind == "copy":
            touched = {name.replace("d/", "copy/") for name in touched}
        if kind == "move":
            touched |= set(map(twin, touched))
            self.moved |= touched
        for name in touched:
            self.their_content.pop(name, None)
        if planned.totals.irreversible:
            self.excused |= touched
        if kind in ("upload", "copy", "stream") and not self.world.versioning:
            # A soft-deleted blob whose name is used again is left only as a snapshot, as documented.
            self.excused |= {
                name for name in touched & self.reshaped if intent.reviewed[name].content is None
            }
        if kind == "snapshot":
            # It starts a version, which may inherit protection; that is undone only where it was put.
            self.excused |= {
                name for name in touched if intent.reviewed[name].hold | intent.reviewed[name].policy
            }
        if any(change.changes_listing for change in CHANGES[kind]):
            self.reshaped |= touched
        self.perhaps_other_writer(chance)
        while prune and chance.random() < 0.6:
            self.other_writer((chance.choice(("purge", "delete")), chance.choice(sorted(touched))))
        self.carry_out(lambda: self.session.jobs.start(planned), chance, intent)

    async def plan_prune(self, days, keep, takes_last_copies):
        print(f"  older than {days}, keeping {keep}, last copies {takes_last_copies}")
        rule = PruneRule.parse(days and f"{days}d", None if keep is None else str(keep))
        return await draft_prune(self.session.jobs, PruneScope(FOLDER), rule, takes_last_copies).fill()

    async def plan(self, kind, query):
        target, changes = Selection(folders=[FOLDER], query=query), CHANGES[kind]
        if kind == "upload":
            (source := self.folder / "d").mkdir(exist_ok=True)
            for name in ("new", "c"):
                (source / name).write_text(f"uploaded {name} {len(self.intents)}")
            return await plan_upload(self.session, source, Folder(CONTAINER), overwrite=True)
        if kind == "as of":  # between the two writes that the blobs start with
            return (await going_back(self.session, FOLDER, self.world.clock() - 250 * 86_400, True)).plan
        if kind == "stream":
            content = f"piped {len(self.intents)}".encode()
            return await plan_stream(self.session, Address(CONTAINER, "d/c"), content)
        if kind == "edit":
            (path := self.folder / f"edit{len(self.intents)}").write_text(f"edited {len(self.intents)}")
            target, changes = Address(CONTAINER, "d/c"), [ReplaceText(str(path))]
        elif kind == "download":
            kind_of_download = type(changes[len(self.intents) % 2])
            changes = [kind_of_download(str(self.folder / "downloads"), "", overwrite=True)]
        elif kind == "undelete":
            target = [Address(CONTAINER, name) for name in ("d/gone", "d/c")]
        elif kind == "container":
            target = Address(f"made{len(self.intents)}", "")
        elif kind == "promote":
            content = self.world.view("d/a").content
            history = await read_earlier(self.session.client, Address(CONTAINER, "d/a"))
            other = [blob.address for blob in history if blob.size != len(content or b"")]
            target = Selection(other[-1:])
        return await plan(self.session, target, *changes)

    def resume(self, chance):
        job = self.pick(chance, lambda job: job.left or job.counts[State.DROPPED])
        print(f"resume {job.id}")
        if job.left and not is_ended(job):
            self.excuse_if_out_of_order(job)
            self.carry_out(lambda: self.session.jobs.resume(job), chance, self.intents.get(job.id))
        else:
            with pytest.raises(BlobError, match="cannot be resumed"):
                self.loop.run(self.session.jobs.resume(job))

    def retry(self, chance):
        job = self.pick(chance, lambda job: job.failed)
        print(f"retry {job.id}")
        self.excuse_if_out_of_order(job)
        self.follow_up(self.loop.run(plan_retry(self.session, job)), chance)

    def undo(self, chance):
        job = self.loop.run(self.session.jobs.journal.latest_to_undo(None))
        if chance.random() < 0.2:
            job = self.pick(chance, lambda job: job.writes and job.purpose != Purpose.UNDO)
        if job:
            print(f"undo {job.id}")
            self.excuse_if_out_of_order(job)
            self.follow_up(self.loop.run(plan_undo(self.session, job)), chance)

    def follow_up(self, planned, chance=None):
        if chance:
            self.perhaps_other_writer(chance)
        print(f"  {planned.title} skips {reasons(planned)}")
        if planned.steps:
            intent = self.intents[planned.parent.id] if planned.purpose is Purpose.RETRY else None
            self.carry_out(lambda: self.session.jobs.start(planned), chance, intent)
            if (
                planned.purpose is Purpose.UNDO
                and self.loop.run(current(self.session, planned.parent)).is_unfinished
            ):
                self.problems.append(f"job {planned.parent.id} can be resumed after its undo")
        elif is_worth_settling(planned):
            self.loop.run(self.session.jobs.settle(planned))

    def carry_out(self, launch, chance, intent):
        async def run():
            self.run = await launch()
            if intent:
                self.intents[self.run.job.id] = intent
            await self.session.jobs.wait(self.run)
            print(f"  job {self.run.job.id}: {self.run.job.tally}", *self.run.skipped, self.run.error or "")
            self.run = None
            await self.session.close()

        self.mishaps = some_mishaps(chance) if chance else {}
        self.intent, self.requests, self.raced = intent, Counter(), set()
        account = self.world.service.account
        account.copy_seconds, account.copies_to_fail = chance.choice(COPIES) if chance else (0, 0)
        print(f"  running with {self.mishaps}, copies {account.copy_seconds, account.copies_to_fail}")
        self.loop.run(run())
        self.session = self.instance()  # whatever comes next has only the journal to go by
        self.pass_time(1)

    def jobs(self):
        return self.loop.run(self.session.jobs.history())

    def pick(self, chance, fits):
        jobs = [job for job in self.jobs() if fits(job)]
        return chance.choice(jobs) if jobs else None

    def excuse_if_out_of_order(self, job):
        """Going back to a job from under a later one can end in a state that no single undo started from."""
        for later in self.jobs():
            if later.root > job.root and (later.in_force or later.left) and later.purpose != Purpose.UNDO:
                self.excused |= {name for name, _ in self.landed[later.id]} | self.names_of(later)

    def steps(self, job):
        with closing(sqlite3.connect(self.folder / "state")) as database:
            query = (
                "SELECT iif(kind = 'make-folder', change ->> 'prefix', name), kind, state, "
                "iif(kind IN ('prune', 'undelete'), coalesce(snapshot, version), snapshot) "
                "FROM (SELECT *, change ->> 'kind' AS kind FROM steps) WHERE job = ?"
            )
            return database.execute(query, (job.id,)).fetchall()

    def blobs(self, job):
        """Its blobs by state, worked out afresh from its steps."""
        steps = defaultdict(list)
        with closing(sqlite3.connect(self.folder / "state")) as database:
            for first, state, why in database.execute(
                "SELECT first, state, why FROM steps WHERE job = ?", (job.id,)
            ):
                steps[first].append((State(state), why and Why[why]))
        return Counter(blob_state(step_states(each)) for each in steps.values())

    def names_of(self, job):
        steps = self.steps(job)
        renamed = {twin(name) for name, kind, *_ in steps if kind == "rename"}
        return {written_name(name, kind) for name, kind, *_ in steps} | renamed

    # What has to hold

    def check(self):
        assert not self.problems
        self.the_journal_matches_the_account()
        for name, view in self.world.views().items():
            if view.unfinished and not self.theirs[name]:
                assert any(job.unsettled for job in self.jobs()), f"no job owns up to the empty {name}"

    def the_journal_matches_the_account(self):
        jobs = self.jobs()
        with closing(sqlite3.connect(self.folder / "state")) as database:
            assert not database.execute(
                "SELECT change FROM steps JOIN jobs ON id = job WHERE writes AND sender IS NULL "
                "AND state IN ('done', 'sent', 'unknown', 'copying', 'damaged')"
            ).fetchall(), "the log would not say who made this change"
        for job in jobs:
            steps = self.steps(job)
            assert job.counts == Counter(state for _, _, state, _ in steps)
            assert job.by_state == self.blobs(job)
            assert not self.session.jobs.journal.is_running(job)
            landed = self.landed[job.id].union(
                *(
                    self.landed[retry.id]
                    for retry in jobs
                    if (retry.parent, retry.purpose) == (job.id, "retry")
                )
            )
            is_retry_in_doubt = any(
                other.parent == job.id and (other.unsettled or other.unknown) for other in jobs
            )
            for name, kind, state, snapshot in steps:
                if state in (State.FAILED, State.DROPPED) and is_retry_in_doubt:
                    continue
                self.check_step(job, landed, name, kind, state, snapshot)
            states = {state for _, _, state, _ in steps}
            if job.status() is Status.UNDONE:
                assert not states & {State.DONE, *UNSETTLED, State.PENDING, State.RETRIED}
            if job.status() is Status.DONE:
                assert not states & {*UNSETTLED, State.PENDING, State.FAILED, State.UNKNOWN, State.UNDONE}
                assert State.PARTIAL not in self.blobs(job)

    def check_step(self, job, landed, name, kind, state, snapshot):
        """For a prune or an undelete, `snapshot` may be the id of a version too."""
        if kind == "prune" and state not in UNSETTLED and name in SOURCES and not self.theirs[name]:
            assert ((name, snapshot) in landed) == (state in (*WRITTEN, State.RETRIED)), (job.id, name, state)
        if kind == "undelete" and snapshot:  # one request restores all of a name's history
            assert state != State.DONE or (name, snapshot) in landed or self.theirs[name], (job.id, name)
            return
        if kind not in ASPECTS or state in UNSETTLED or name not in NAMES:
            return
        source, name = name, written_name(name, kind)
        aspect = "snapshots" if snapshot and kind == "delete" else ASPECTS[kind]
        did_land, theirs = (name, aspect) in landed, self.theirs[name] + self.theirs[source]
        if kind in MOVE_KINDS:
            theirs = self.theirs[name] + self.theirs[twin(name)]
        if state == State.UNKNOWN:
            # Only another write, by anyone, can take the evidence away.
            assert theirs or any(name == written for other in self.landed.values() for written, _ in other), (
                job.id,
                name,
                kind,
            )
            self.excused |= {name, source}
        elif state == State.UNDONE and self.copier.get(name) and not did_land:
            pass  # its copy was aborted
        elif state in (*WRITTEN, State.RETRIED):
            # The very same change by the other writer, while ours was on its way, cannot be told from ours.
            twins = {"tags": {"same tag", "look alike"}, "delete": {"delete", "churn"}, "tier": {"cool"}}
            twins |= {"move-delete": twins["delete"], "undelete": {"overwrite", "look alike"}}
            may_be_no_op = kind in ("promote", "put-back", "legal-hold", "retention")
            is_no_op = may_be_no_op and name in self.excused | self.reshaped
            assert did_land or is_no_op or twins.get(kind, set()) & set(theirs), (job.id, name, kind, state)
        elif not set(theirs) - {"own tag", "own metadata"}:
            assert not did_land, f"job {job.id} has {kind} of {name} as {state}, but it was written"

    def undo_everything(self):
        self.mishaps = {}
        for job in self.jobs():
            if job.purpose == Purpose.UNDO and job.unsettled:
                self.carry_out(lambda job=job: self.session.jobs.resume(job), None, None)
        for job in self.jobs():
            if job.writes and job.purpose == Purpose.CHANGE:
                for _ in range(2):  # metadata has to wait for a rehydration
                    self.pass_time(31)
                    self.follow_up(self.loop.run(plan_undo(self.session, job)))
        self.pass_time(31)

    def check_back_at_start(self, name):
        found, expected = self.world.view(name), self.expected[name]
        if name in self.moved and (self.theirs[twin(name)] or twin(name) in self.excused):
            return
        if name.startswith("copy/") and (
            self.theirs[source := name.replace("copy/", "d/")] or source in self.excused
        ):
            return  # a copy stays if its source may no longer have the content
        if name in self.reshaped:
            if self.theirs[name]:  # an undo spares what the other writer has touched
                return
            # A restore keeps what it replaced, and a snapshot of unsure origin stays.
            assert found.snapshots >= expected.snapshots
            if found.snapshots and expected.content is None:  # which keeps its blob from being deleted
                return
            found = found._replace(snapshots=expected.snapshots)
        assert found == expected, name


def test_the_model_has_every_kind():
    assert {type(change) for changes in CHANGES.values() for change in changes} | PARTS == set(KINDS)


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(40))
def test_any_history_keeps_the_journal_true_and_can_be_undone(seed, tmp_path):
    with asyncio.Runner(loop_factory=lambda: VirtualLoop(seed)) as loop:
        model = Model(seed, tmp_path, loop)
        try:
            for _ in range(ACTIONS):
                model.act()
                model.check()
            model.undo_everything()
            model.check()
            for name in sorted(set(NAMES) - model.excused):
                model.check_back_at_start(name)
        finally:
            loop.run(model.session.close())
