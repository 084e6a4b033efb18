"""Going back is held to a record of what each blob was after every one of some random writes."""

import random
from typing import NamedTuple

import pytest

from blobtui import demo
from blobtui.as_of import wording
from blobtui.model.address import Folder
from tests.as_of.support import Writer, go_back, going_back
from tests.support.accounts import Wire, session_on, undo
from tests.support.seeds import seeds

NAMES = ("d/a", "d/b", "d/c", "d/e", "d/sub/f", "d/sub/g")
#: Each kind of account, and what is done to its blobs. A pruned version stays soft-deleted.
ACCOUNTS = {
    "versioning": ({"versioning": True}, "put put put metadata snapshot delete"),
    "pruned": ({"versioning": True, "soft_delete_days": 7}, "put put put metadata prune delete"),
    "soft delete": ({"soft_delete_days": 7}, "put put put snapshot delete"),
    "snapshots": ({}, "put put snapshot snapshot metadata delete"),
    "hierarchical": ({"soft_delete_days": 7}, "put put delete"),
}


class Record(NamedTuple):
    """All blobs after one write, and a moment before the next."""

    moment: float
    blobs: dict


def write_at_random(writer, chance, actions):
    """Returns the record, and the states that a snapshot still holds."""
    records, in_snapshots = [], {name: [] for name in NAMES}
    for number in range(36):
        name, action = chance.choice(NAMES), chance.choice(actions)
        if action == "put":
            writer.put(name, f"write {number:02}", metadata={"n": str(number)})
        elif action == "prune":
            if versions := [each for each in writer.history(name).versions if each.deleted_at is None]:
                writer.send("DELETE", name, f"versionid={chance.choice(versions).version_id}")
        elif state := writer.state(name):
            if action == "metadata":
                writer.send("PUT", name, "comp=metadata", {"x-ms-meta-edit": str(number)})
            elif action == "snapshot":
                writer.send("PUT", name, "comp=snapshot")
                in_snapshots[name].append(state)
            else:
                writer.delete(name)
                in_snapshots[name] = []
        # Only versions tell apart the writes of one second.
        pause = chance.choice((0.01, 0.3, 60) if writer.container.versioning else (2.5, 60))
        records.append(Record(writer.clock() + pause / 2, writer.states(NAMES)))
        writer.clock.advance(pause)
    return records, in_snapshots


def expected(kind, states, now, include_deleted, in_snapshots):
    """What a blob has to be afterwards. `states` are what it was after each write up to the moment."""
    then = states[-1]
    if kind in ("versioning", "pruned"):
        # Nothing dates a deletion, so a blob that was deleted at the moment counts as it was before.
        last = next(filter(None, reversed(states)), None)
        return last if last and (now or include_deleted) else now
    if kind == "snapshots":
        kept = [state for state in states if state in in_snapshots]
        return kept[-1] if kept and now != then else now
    return then or now


@pytest.mark.fuzz
@pytest.mark.virtual_time
@pytest.mark.parametrize("seed", seeds(25))
async def test_each_blob_is_put_back_as_it_was_recorded(seed, clock):
    chance, kind = random.Random(seed), list(ACCOUNTS)[seed % len(ACCOUNTS)]
    settings, actions = ACCOUNTS[kind]
    clock.now = 1_750_000_000 + chance.random()
    service = demo.DemoService(clock, hns=kind == "hierarchical")
    service.add_container("box", **settings)
    writer, session = Writer(service), session_on(Wire(service).client())
    records, in_snapshots = write_at_random(writer, chance, actions.split())
    position, include_deleted = chance.randrange(6, 30), chance.random() < 0.5
    moment, before = records[position].moment, writer.states(NAMES)

    wanted = {}
    for name in NAMES:
        states = [record.blobs[name] for record in records]
        wanted[name] = expected(
            kind, states[: position + 1], before[name], include_deleted, in_snapshots[name]
        )
        if kind == "hierarchical" and states[position]:
            # Only a deletion keeps anything: the file as it last was, if its name is free.
            ended = states.index(None, position) if None in states[position:] else None
            wanted[name] = before[name] or states[ended - 1]
        if kind == "pruned" and not (before[name] or states[position]):
            del wanted[name]  # whether pruning has dated its deletion is left to the examples

    runs = await go_back(session, Folder("box", "d/"), moment, include_deleted)
    after = writer.states(NAMES)
    assert {name: after[name] for name in wanted} == wanted

    again = await going_back(session, Folder("box", "d/"), moment, include_deleted)
    assert not again.plan.steps
    as_then = sum(after[name] == records[position].blobs[name] is not None for name in NAMES)
    if kind in ("soft delete", "hierarchical"):
        assert again.plan.groups[wording.UNCHANGED] == as_then

    if runs:
        await undo(session, runs[-1])
        if len(runs) == 1:
            assert writer.states(NAMES) == before
    await session.close()
