"""`set --from`: applying a spreadsheet that has a row for each blob."""

from collections.abc import Collection

from blobtui.changes.cautions import WARMER, Group
from blobtui.cli import console, running
from blobtui.cli.running import Mode
from blobtui.cli.wiring import Wiring
from blobtui.jobs import summary
from blobtui.jobs.plan import Plan
from blobtui.lifecycle.reading import read_policy_file
from blobtui.model.address import Address
from blobtui.model.errors import InvalidInput
from blobtui.session import Session
from blobtui.sheets.findings import BadCells
from blobtui.sheets.planning import SheetDraft
from blobtui.sheets.reading import read_sheet
from blobtui.text import readable


def apply_sheet(
    wiring: Wiring, source: str, mode: Mode, left_out: Collection[Group], priority: str, policy: str | None
) -> int:
    sheet = read_sheet(source)
    if not sheet.headings:
        console.say("The sheet is empty, so nothing was changed.")
        return console.DONE

    async def change(session: Session) -> int:
        place = session.connection.place
        if isinstance(place, Address):
            raise InvalidInput("--from needs a container or folder as the location.", "End it with '/'.")
        mode.refuse_if_read_only(session)
        if policy is not None:
            session.lifecycle.policy_from_file = read_policy_file(policy)
        draft = SheetDraft(session.jobs, sheet, place, priority=priority)
        draft.plan.left_out.update(left_out)
        try:
            code = await running.offer(session, draft, mode, _advice)
        except BadCells as bad:
            console.say("\n".join(bad.lines()))
            raise
        if missing := draft.findings.missing:
            console.say("\n".join([f"{draft.findings.missing_text}:", *(f"  {blob}" for blob in missing)]))
        return console.FAILED if missing else code

    return wiring.run(change)


def _advice(plan: Plan) -> list[str]:
    advice = []
    if plan.groups[WARMER] and WARMER not in plan.left_out:
        warmer = readable.count(plan.groups[WARMER], "blob")
        advice.append(
            f"This moves {warmer} to a warmer tier. Add --only colder to leave those where they are."
        )
    if plan.versions_left_out:
        advice.append(f"{summary.versions_left_out(plan)} Give each a row, with its version_id.")
    return advice
