"""Two versions side by side."""

import asyncio
from collections.abc import Iterator

from blobtui.catalog.details import Details
from blobtui.catalog.sources import history_label
from blobtui.rest.address import Address
from blobtui.rules import readable
from blobtui.session import Session
from blobtui.ui import paint
from blobtui.ui.dialogs.telling import Notice
from blobtui.ui.paint import Paragraph, say
from blobtui.ui.shell import shell


class Comparison(Notice):
    def __init__(self, session: Session, older: Address, newer: Address) -> None:
        super().__init__(f"Compare {older.base}", [say("Reading both…", "muted")])
        self._session, self._pair = session, (older, newer)

    def on_mount(self) -> None:
        shell(self).attempt(
            self, self._read, "compare", on_error=lambda error: self.say(paint.explain(error))
        )

    async def _read(self) -> None:
        session, (older, newer) = self._session, self._pair
        both = await asyncio.gather(*(session.catalog.details(a) for a in self._pair))
        name = history_label if older.base == newer.base else str
        legend = [say(name(older), "error", ("- ", "error")), say(name(newer), "success", ("+ ", "success"))]
        unread = [
            say(f"Tags were not compared. {d.tags_problem.cause}", "warning") for d in both if d.tags_problem
        ]
        self.say([*legend, *unread[:1], say(""), *_differences(*map(_facets, both))])


def _facets(details: Details) -> dict[str, str]:
    blob = details.blob
    retention = blob.retention
    return {
        "Size": f"{blob.size:,} bytes",
        "Modified": readable.iso(blob.modified) if blob.modified else "unknown",
        "Tier": blob.tier or "none",
        "Retention": f"{retention.mode}, until {readable.iso(retention.until)}" if retention else "none",
        "Legal hold": "on" if blob.legal_hold else "off",
        **blob.http,
        **{f"Tag {key}": value for key, value in (blob.tags or {}).items()},
        **{f"Metadata {key}": value for key, value in (blob.metadata or {}).items()},
    }


def _differences(older: dict[str, str], newer: dict[str, str]) -> Iterator[Paragraph]:
    for name in {**older, **newer}:
        label = paint.column(name, 22) + " "
        if older.get(name) == newer.get(name):
            yield say(older[name], "muted", (f"  {label}", "muted"))
            continue
        for sign, side, role in (("-", older, "error"), ("+", newer, "success")):
            if name in side:
                yield say(side[name], role, (f"{sign} {label}", role))
