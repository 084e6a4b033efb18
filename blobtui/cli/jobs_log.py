"""`jobs log`: every change in a period, as text, JSON lines or CSV."""

import contextlib

from blobtui.catalog.export import Format
from blobtui.cli import console
from blobtui.cli.output import csv_escape, prepare_for_csv, write_out
from blobtui.jobs.log import NOT_AN_AUDIT_LOG, ChangeLog, LogLine
from blobtui.model.address import Address
from blobtui.text import readable


async def show_log(log: ChangeLog, file_format: Format | None) -> None:
    """Write the log to standard output, and then what it lacks to standard error."""
    if file_format is Format.CSV:
        prepare_for_csv()
    changes = 0
    with contextlib.suppress(BrokenPipeError):  # the reader has all that it wanted, as `head` does
        if file_format:
            async for text, rows in log.export(file_format, csv_escape()):
                write_out(text)
                changes += rows
        else:
            async for lines in log.lines():
                write_out("".join(readable.visible(_as_text(line)) + "\n" for line in lines))
                changes += len(lines)
        if not changes:
            console.say("The journal has no changes in this period.")
        for sentence in (*log.caveats(), NOT_AN_AUDIT_LOG):
            console.say(sentence)


def _as_text(line: LogLine) -> str:
    who = f"{line.time}  {line.user}@{line.host} ({line.identity})"
    if line.time is None:
        who = f"{line.job_started}  (the job's start; sender not recorded)"
    blob = Address(line.container, line.name, line.snapshot, line.version_id) if line.name else line.container
    differences = "; ".join(
        f"{name}: {_value(line.before.get(name))} → {_value(line.after.get(name))}"
        for name in {**line.before, **line.after}
        if line.before.get(name) != line.after.get(name)
    )
    return f"{who}  job {line.job}  {line.status}  {line.kind}  {line.account}/{blob}  {differences}".rstrip()


def _value(text: str | None) -> str:
    if text is None:
        return "(none)"
    return text if text and text == text.strip() else f'"{text}"'
