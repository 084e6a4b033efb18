"""What the browser's header and footer say: the account, running work, and the most useful keys."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from blobtui.catalog.sources import Shows, Source
from blobtui.model.address import Address, Folder
from blobtui.session import Session
from blobtui.text import readable
from blobtui.ui.browser.table import BlobTable
from blobtui.ui.kit.bars import Bar, Hint, Hints
from blobtui.ui.kit.paint import Line, paragraph
from blobtui.ui.kit.prose import Prose
from blobtui.ui.kit.shell import shell

#: Where an action's id, capitalized, is not its short name.
_FOOTER_LABELS = {"cancel": "Back", "preview": "View", "space": "Space by tier"}
#: The key that reaches folded panes comes after this many others, so that it fits in 80 columns.
_BEFORE_NEXT_PANE = 7
_TALL_ENOUGH_FOR_TWO_LINES = 20
_SECONDS_BETWEEN_UPDATES = 0.5


def identity(session: Session) -> Line:
    """The left of the header: the account, its badges, and who is signed in."""
    client, line = session.client, Line()
    if session.connection.production:
        line += [(" ", ""), (" PRODUCTION ", "badge-danger")]
    if session.is_demo:
        line += [(" ", ""), (" DEMO ", "badge-warning")]
    if session.catalog.label:
        line += [(" ", ""), (f" {session.catalog.label.upper()} ", "badge")]
    if not session.has_account:
        return [*line, (f" {client.endpoint.label}", "strong"), (" · not connected", "muted")]
    if client.read_only:
        line += [(" ", ""), (" READ-ONLY ", "badge")]
    line.append((f" {client.endpoint.label}", "strong"))
    who = "simulated service" if session.is_demo else client.credential.identity
    sas = client.credential.sas
    if sas and sas.expires and sas.expires < datetime.now(UTC):
        return [*line, (f" · {who} (expired)", "error")]
    return [*line, (f" · {who}", "muted")]


class ReportLine(Prose):
    """The line below the header that describes the inventory report being browsed."""

    def describe(self, about: str) -> None:
        line = paragraph(about, "warning")
        if self.paragraphs != [line]:
            self.show([line])


def activity(session: Session) -> Line:
    """The right of the header: running jobs and pending rehydrations."""
    line, runs = Line(), session.running
    if runs:
        done = sum(run.fraction for run in runs) / len(runs)
        line.append((f" {readable.count(len(runs), 'job')} {done:.0%} ", "accent"))
        if any(run.is_throttled for run in runs):
            line.append(("throttled, waiting ", "warning"))
    if pending := len(session.watcher.pending):
        line.append(
            (f" {pending:,} rehydrating{', check failed' if session.watcher.error else ''} ", "warning")
        )
    return line


class AccountHeader(Bar):
    """The browser's header, for a page that covers the browser. It keeps itself up to date."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session

    def on_mount(self) -> None:
        self._update()
        self.set_interval(_SECONDS_BETWEEN_UPDATES, self._update)

    def _update(self) -> None:
        self.show(identity(self._session), activity(self._session))


class BrowserHints(Hints):
    """The browser's footer: the keys that are most useful for what the table shows."""

    def __init__(self, offers: Callable[[str], bool], run: Callable[[str], None]) -> None:
        """Both take an action's id. `offers` says whether it can be used, and `run` answers a click."""
        super().__init__()
        self._offers, self._run = offers, run

    def show_actions(self, source: Source, table: BlobTable, folded: bool) -> None:
        """Update the hints. `folded` means that the terminal is too narrow for every pane."""
        self.styles.height = 2 if folded and self.app.size.height >= _TALL_ENOUGH_FOR_TWO_LINES else 1
        hints = []
        for name in filter(self._offers, _useful_actions(source, table.place, bool(table.marks), folded)):
            label = _FOOTER_LABELS.get(name, name.replace("_", " ").capitalize())
            hints.append(Hint(shell(self).keys[name], label, partial(self._run, name)))
        self.show(hints)


def _useful_actions(source: Source, place: Address | Folder | None, marked: bool, folded: bool) -> list[str]:
    """The ids of the actions for the footer, most useful first."""
    edits = "tier tags metadata immutability"
    if source.shows is Shows.DELETED:
        ids = "restore versions mark cancel"
    elif source.shows is Shows.VERSIONS:
        ids = "cancel restore compare tier tags immutability preview download delete prune mark"
    elif source.shows is Shows.HISTORY:
        ids = f"cancel prune filter mark_all {edits} delete restore versions preview export"
    elif marked:
        ids = f"{edits} download delete mark mark_all undo"
    elif source.shows is not Shows.FOLDER:
        ids = f"mark_all {edits} cancel export download preview mark undo"
    elif isinstance(place, Address):
        ids = f"{edits} filter preview download versions mark undo find copy"
    else:
        ids = "open filter find tier tags download space mark undo watchlist go_to"
    chosen = ids.split()
    if folded:
        chosen.insert(_BEFORE_NEXT_PANE, "next_pane")
    return [*chosen, "quit", "help"]
