"""The plan that puts blobs back as they were at a moment."""

import contextlib

from blobtui.as_of import wording
from blobtui.as_of.histories import HistoryLister
from blobtui.as_of.stays import end_of_second
from blobtui.as_of.verdict import Case, Verdict, judge
from blobtui.catalog.selection import Selection
from blobtui.changes.cautions import Alert, Group
from blobtui.changes.delete import Undelete
from blobtui.changes.outcomes import Skip, Why
from blobtui.changes.put_back import PutBack
from blobtui.jobs.jobs import Draft, Jobs
from blobtui.jobs.plan import Plan
from blobtui.jobs.planner import Wanted
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.history import Timeline
from blobtui.text import readable
from blobtui.text.moments import Moment

#: The review is drawn again after each of these.
_STEPS_AT_ONCE = 2000
_PUT_BACK, _PUT_BACK_IN_TIER = PutBack(), PutBack(keeps_tier=True)


class GoingBack:
    """Plans one job of going back to a moment, from one listing of the blobs' histories.

    Some blobs show what they need only once they are undeleted. `next_job` is for those.
    """

    def __init__(
        self,
        jobs: Jobs,
        selection: Selection,
        moment: Moment,
        include_deleted: bool = False,
        only: set[Address] | None = None,
    ) -> None:
        """`only` narrows the selection to some blobs, and to what is below some directories."""
        self._jobs, self._selection, self._moment, self._only = jobs, selection, moment, only
        self._planner = jobs.planner(f"Go back to {moment} · {selection}")
        self._for_next_job: set[Address] = set()
        self._has_versions = False
        #: Whether blobs that are as they were count as skips. They would bury those that cannot be put back.
        self.lists_unchanged = False
        self.lister = HistoryLister(self._planner.client, self._planner.account_info, selection, moment.ticks)
        self.draft = Draft(self._planner, self._fill)
        self.plan = self.draft.plan
        self.plan.asked, self.plan.place = [_PUT_BACK], str(selection)
        is_one_folder = len(selection.folders) == 1 and not selection.blobs
        self.plan.folder = (selection.folders[0] if is_one_folder else selection.base).whole.path
        self.plan.notes.append(f"As of {moment}")
        self.plan.name_groups(*wording.GROUPS)
        if not include_deleted:
            self.plan.left_out.add(wording.UNDATED)

    @property
    def needs_next_job(self) -> bool:
        return bool(self._for_next_job)

    async def next_job(self) -> "GoingBack | None":
        """After this job has run: the next one, already planned, if anything is left to do or to report."""
        if not self._for_next_job:
            return None
        following = GoingBack(self._jobs, self._selection, self._moment, only=self._for_next_job)
        plan = await following.draft.fill()
        return following if plan.steps or plan.count_skipped(Why.BLOCKED) else None

    async def _fill(self) -> Plan:
        plan, planner = self.plan, self._planner
        if plan.complete:
            return plan
        steps: list[tuple[Blob, Wanted]] = []
        async with contextlib.aclosing(self.lister.chunks()) as chunks:
            async for timelines in chunks:
                await planner.learn(timelines[0].address)
                for timeline in timelines:
                    is_chosen = self._only is None or _is_in(timeline.address, self._only)
                    if is_chosen and (step := await self._plan_one(timeline)):
                        steps.append(step)
                if len(steps) >= _STEPS_AT_ONCE:
                    await planner.add_listed(steps)
                    steps = []
                plan.flush()
        await planner.add_listed(steps)
        for totals in plan.by_group.values():
            totals.forms = {"blob"}  # a step has the address of its source, but it is the blob that changes
        await self._explain()
        # As for any change, it is a failure only if no blob is or will be as was asked.
        is_attained = bool(plan.steps or plan.groups[wording.UNCHANGED]) or not plan.count_skipped(
            Why.BLOCKED
        )
        plan.attainable = {PutBack.kind: is_attained}
        return planner.finish()

    async def _plan_one(self, timeline: Timeline) -> tuple[Blob, Wanted] | None:
        """The step for one blob. A blob that gets none is recorded here, with its reason."""
        current = timeline.current
        self._has_versions |= bool(timeline.versions or (current and current.version_id))
        verdict = judge(timeline, self._moment.ticks)
        if verdict.source is None:
            if not (current and current.is_directory and verdict.case is Case.UNCHANGED):
                self._leave(timeline, *wording.LEFT_ALONE[verdict.case])
            return None
        if current:
            return await self._put_back(timeline, current, verdict.source, verdict)
        return await self._undelete(timeline, verdict.source, verdict)

    async def _put_back(
        self, timeline: Timeline, current: Blob, source: Blob, verdict: Verdict
    ) -> tuple[Blob, Wanted] | None:
        if source.archived or current.archived:
            skip = wording.SOURCE_ARCHIVED if source.archived else wording.CURRENT_ARCHIVED
            self._leave(timeline, wording.ARCHIVED, skip)
            return None
        is_retiered = source.tier_changed and end_of_second(source.tier_changed) > self._moment.ticks
        change = _PUT_BACK_IN_TIER if is_retiered else _PUT_BACK
        effect = await change.plan_from(source, current, _entries(timeline), self._planner)
        if isinstance(effect, Skip):
            self._leave(timeline, wording.BLOCKED, effect)
            return None
        if verdict.case is Case.OLDER_SNAPSHOT:
            effect = effect.with_alert(wording.OLDER_SNAPSHOT)
        if verdict.has_later_changes:
            effect = effect.with_alert(wording.LATER_CHANGES)
        return source, Wanted(change, group=wording.STEP_GROUPS[verdict.case], effect=effect)

    async def _undelete(
        self, timeline: Timeline, source: Blob, verdict: Verdict
    ) -> tuple[Blob, Wanted] | None:
        address, planner = timeline.address, self._planner
        # Undelete Blob cannot bring back a snapshot without the blob as it last was, so that comes first.
        takes_two_jobs = bool(timeline.soft_deleted) and source.deleted and not source.address.is_base
        if takes_two_jobs:
            source = timeline.soft_deleted[-1]
        if source.archived and not source.address.is_base:
            self._leave(timeline, wording.ARCHIVED, wording.SOURCE_ARCHIVED)
            return None
        change = Undelete(etag=source.etag, deletion_id=source.deletion_id)
        absent = Blob(address, tier=source.tier, deleted=True)
        effect = change.plan(absent, planner.context(absent))
        if not isinstance(effect, Skip):
            effect = await change.plan_from(effect, source, _entries(timeline), address, planner)
        if isinstance(effect, Skip):
            self._leave(timeline, wording.BLOCKED, effect)
            return None
        if takes_two_jobs:
            effect = effect.with_alert(wording.SECOND_JOB)
        elif source.deletion_id and source.is_directory:
            effect = effect.with_alert(wording.WHOLE_DIRECTORY)
        if takes_two_jobs or (source.deletion_id and source.is_directory):
            self._for_next_job.add(address)
        if verdict.has_later_changes:
            effect = effect.with_alert(wording.LATER_CHANGES)
        return absent, Wanted(change, group=wording.STEP_GROUPS[verdict.case], effect=effect)

    def _leave(self, timeline: Timeline, group: Group, skip: Skip) -> None:
        if self.lists_unchanged or group not in (wording.UNCHANGED, wording.STAYS_DELETED):
            self.plan.skip(timeline.address, skip)
        self.plan.groups[group] += 1
        self.plan.examined += 1

    async def _explain(self) -> None:
        """Say what this account's history can and cannot tell."""
        account_info, plan = self._planner.account_info, self.plan
        if lost := plan.count_skipped(Why.BLOCKED):
            plan.alerts.append(Alert(f"{readable.count(lost, 'changed blob')} cannot be put back."))
        if self._has_versions:
            plan.notes.append(wording.PRUNED)
            plan.details += wording.DETAILS
        else:
            place = self._selection.folders[0] if self._selection.folders else self._selection.blobs[0]
            is_hierarchical = bool((await account_info.account(place.container)).hierarchical)
            plan.notes.append(
                wording.without_versions(is_hierarchical, await account_info.soft_delete_days())
            )


def _entries(timeline: Timeline) -> list[Blob]:
    return [*timeline.soft_deleted, *timeline.versions, *timeline.snapshots]


def _is_in(address: Address, places: set[Address]) -> bool:
    """True if the address is one of `places`, or lies below one."""
    name = address.name
    while name and Address(address.container, name) not in places:
        name = name.rpartition("/")[0]
    return bool(name)
