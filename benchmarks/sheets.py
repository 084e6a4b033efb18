"""Planning a spreadsheet of 100,000 rows, each of which changes a tag, a metadata value and the tier."""

import csv
import json
import random
import subprocess
import sys

from benchmarks.rig import report

_CONTAINER = "flat-100000"
_MOST_MEBIBYTES = 300


def _save(folder):
    """Save the edited export in each format, with its rows shuffled."""
    import openpyxl

    with open(f"{folder}/output") as export:
        rows = [json.loads(line) for line in export]
    random.Random(0).shuffle(rows)
    for number, row in enumerate(rows):
        row |= {"tag:order": f"order-{number}", "meta:owner": f"user{number % 500}", "tier": "Cool"}
    table = [list(rows[0]), *(list(row.values()) for row in rows)]
    with open(f"{folder}/sheet.jsonl", "w") as file:
        file.writelines(json.dumps(row) + "\n" for row in rows)
    with open(f"{folder}/sheet.csv", "w", newline="") as file:
        csv.writer(file).writerows(table)
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet()
    for cells in table:
        sheet.append(cells)
    workbook.save(f"{folder}/sheet.xlsx")


def sheets(rig):
    rig.once(rig.blobtui("ls", _CONTAINER, "-r", "--json", "--columns", "etag,tag:env"))
    # In a process of its own, since a child's peak memory starts at that of its parent.
    subprocess.run([sys.executable, "-m", __name__, rig.scratch], check=True)
    for suffix in ("csv", "jsonl", "xlsx"):
        cost = rig.once(
            rig.blobtui("set", _CONTAINER, "--from", rig.scratch / f"sheet.{suffix}", "--dry-run")
        )
        assert rig.lines_written() > 300_000
        report(
            f"`set --from --dry-run`, 100,000 rows, .{suffix}",
            f"{cost.mebibytes:.0f} MiB, {cost.requests:,} requests, {cost.cpu:.0f} s CPU",
            f"{_MOST_MEBIBYTES} MiB",
            cost.mebibytes < _MOST_MEBIBYTES,
        )


if __name__ == "__main__":
    _save(sys.argv[1])
