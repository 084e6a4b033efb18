"""Small reports, written as Azure's documents describe them."""

import csv
import io
import json

from blobtui.inventory.runs import run_named

RUN = "2026/03/01/02-00-00/daily"


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def row(name, size=1, tier="Hot", modified="2026-01-02T03:04:05Z", **more):
    return {"Name": name, "Content-Length": size, "AccessTier": tier, "Last-Modified": modified, **more}


def run_files(*contents, run=RUN, filters=None, **manifest):
    """By name. Each content is rows or bytes."""
    rule = run.rpartition("/")[2]
    files = {
        f"{run}/{rule}_1000000_{number}.csv": content if isinstance(content, bytes) else as_csv(content)
        for number, content in enumerate(contents)
    }
    document = {
        "ruleName": rule,
        "status": "Succeeded",
        "files": [{"blob": name, "size": len(content)} for name, content in files.items()],
        "ruleDefinition": {"objectType": "blob", "filters": filters or {}},
        **manifest,
    }
    return {**files, f"{run}/{rule}-manifest.json": json.dumps(document).encode()}


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


async def open_report(session, location):
    session.browse(await session.opening(await run_named(str(location), session.client)).open())
    return session.catalog
