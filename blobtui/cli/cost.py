"""The `cost` command: the estimated monthly bill, and the tier changes that would lower it."""

import os
from collections.abc import Iterator

import click

from blobtui.cli import console
from blobtui.cli.output import chosen_format, write_report
from blobtui.cli.reading import csv_option, folder_for, json_option
from blobtui.cli.rule import check_save, hand_over_rule, policy_option, save_option
from blobtui.cli.wiring import Wiring, connection_options, inventory_option
from blobtui.cost.bill import CostReport
from blobtui.cost.headline import CostHeadline
from blobtui.cost.list_prices import BUILT_IN
from blobtui.cost.saving import Saving
from blobtui.cost.statement import cost_statement
from blobtui.cost.table import cost_table
from blobtui.lifecycle.exporting import rule_for
from blobtui.lifecycle.policy import Rule
from blobtui.model.errors import InvalidInput
from blobtui.session import Session
from blobtui.text import readable
from blobtui.text.shells import command_line

_SUGGESTIONS_SHOWN = 20


@click.command("cost")
@click.argument("location", required=False)
@json_option
@csv_option
@click.option(
    "--statement", is_flag=True, help="Write the bill, its total and the savings for a spreadsheet."
)
@click.option(
    "--fetch-prices", is_flag=True, help="First fetch Azure's list prices for the account, and keep them."
)
@click.option("--region", metavar="NAME", help="For --fetch-prices, where the sign-in cannot read it.")
@click.option("--redundancy", metavar="NAME", help="Likewise: LRS, ZRS, GRS, RA-GRS, GZRS or RA-GZRS.")
@click.option(
    "--lifecycle-rule",
    metavar="N",
    type=click.IntRange(1),
    help="Print saving N as a lifecycle rule instead.",
)
@save_option
@policy_option
@inventory_option
@connection_options
def cost_command(
    wiring: Wiring,
    as_json: bool,
    as_csv: bool,
    statement: bool,
    fetch_prices: bool,
    region: str | None,
    redundancy: str | None,
    lifecycle_rule: int | None,
    save: str | None,
    policy: str | None,
) -> int:
    """Estimate the monthly bill, and what would save money."""
    file_format = chosen_format(as_json, as_csv or (statement and not as_json))
    check_save(save, lifecycle_rule is not None)
    if lifecycle_rule and (as_csv or statement):
        raise InvalidInput("A lifecycle rule is neither CSV nor a statement.", "Ask for one at a time.")
    if policy is not None and not lifecycle_rule:
        raise InvalidInput("--policy is what a rule is merged into.", "Add --lifecycle-rule.")
    if (region or redundancy) and not fetch_prices:
        raise InvalidInput("--region and --redundancy say which prices to fetch.", "Add --fetch-prices.")

    async def estimate(session: Session) -> int:
        advisor, folder = session.advisor, await folder_for("cost", session)
        if fetch_prices:
            url, ca_bundle = advisor.check_may_fetch(os.environ), session.connection.request.ca_bundle
            await advisor.fetch_prices(url, folder, region, redundancy, ca_bundle)
        report = CostReport(folder, advisor, session.lifecycle.rules_acting_in)
        with console.progress(lambda: report.coverage.rate.beside(f"{report.total.blobs:,} blobs so far")):
            await report.measure(session.catalog)
        if lifecycle_rule:
            await hand_over_rule(session, _rule_for(report, lifecycle_rule), policy, save)
            return console.DONE
        notes = list(report.notes())
        if advisor.prices is BUILT_IN and session.connection.endpoint.cloud:
            notes.append("--fetch-prices gets this account's list prices.")
        table = cost_statement(report) if statement else cost_table(report)
        if file_format is None:
            savings = _savings_in_sentences(report, session)
            console.show(*console.wrapped(str(CostHeadline.of(report))), "")
            console.show(*table.as_text(), "", *savings, "", *console.wrapped(" ".join(notes)))
            return console.DONE
        await write_report(table, session.catalog, file_format)
        if caveats := notes[1:]:  # each record names its prices
            console.say(" ".join(caveats))
        return console.DONE

    return wiring.run(estimate)


def _rule_for(report: CostReport, number: int) -> Rule:
    """The rule for a saving. It says which saving that is, since the numbers move as the blobs change."""
    savings = _numbered_savings(report)
    if number > len(savings):
        raise InvalidInput(f"There is no saving {number}.", "Without --lifecycle-rule, they are listed.")
    saving = savings[number - 1]
    console.say(readable.visible(" ".join([saving.headline, *report.cautions(saving)])))
    return rule_for(saving)


def _numbered_savings(report: CostReport) -> list[Saving]:
    return [*report.suggestions[:_SUGGESTIONS_SHOWN], *report.prunings[:_SUGGESTIONS_SHOWN]]


def _savings_in_sentences(report: CostReport, session: Session) -> Iterator[str]:
    yield "Savings" if report.suggestions else report.without_savings
    if report.prunings and not report.suggestions:
        yield from ("", "Savings")
    shown = _numbered_savings(report)
    for number, suggestion in enumerate(shown, 1):
        yield from console.wrapped(suggestion.headline, f"{number:2}. ", "    ")
        yield from console.wrapped(" ".join(report.cautions(suggestion)), "    ", "    ")
        yield f"    {_review_command(suggestion, session)}"
    if (more := len(report.suggestions) + len(report.prunings) - len(shown)) > 0:
        yield f"and {more:,} more; --json has them all"


def _review_command(saving: Saving, session: Session) -> str:
    (command, options), location = saving.command(), session.connection.endpoint.url_of(saving.folder)
    words = ["blobtui", command, location if session.has_account else f"az://{saving.folder}"]
    if saving.reads_report:
        words += session.catalog.options
    if saving.recursive:
        words.append("-r")
    words += options
    return command_line([*words, *session.connection.request.options, "--dry-run"])
