"""The dialog that exports the log of changes, or the steps of one job."""

from collections.abc import AsyncGenerator
from datetime import UTC, datetime

from textual.app import ComposeResult

from blobtui.catalog.export import Format
from blobtui.jobs.job import Job
from blobtui.jobs.log import NOT_AN_AUDIT_LOG, ChangeLog
from blobtui.jobs.report import report
from blobtui.model.errors import InvalidInput
from blobtui.session import Session
from blobtui.text import readable
from blobtui.text.parsing import parse_past
from blobtui.ui.kit.controls import Labelled, RadioRow, TextField
from blobtui.ui.local.export_form import ExportForm

_LOG = "Log of all changes"


class JobsExportForm(ExportForm):
    """Exports every change to the account in a period, or else all that `job` did and did not do."""

    def __init__(self, session: Session, job: Job | None) -> None:
        account = session.client.endpoint.label
        self._log_stem = f"changes-{account}"
        super().__init__(
            session, f"Jobs in {account}", self._log_stem, self._chosen_pieces, self._log_caveats
        )
        self._job = job
        self._log: ChangeLog | None = None
        self._content = RadioRow([_LOG, f"Job {job.id} alone"] if job else [_LOG])
        self._since = TextField("", "30d or 2026-10-01; empty for all that is kept")
        self._period = Labelled("Since", self._since)

    def choices(self) -> ComposeResult:
        yield Labelled("What", self._content)
        yield self._period

    @property
    def _chosen_job(self) -> Job | None:
        return None if self._content.value == _LOG else self._job

    def _start(self) -> float | None:
        if not self._since.text.strip():
            return None
        return parse_past(self._since.text, datetime.now(UTC)).timestamp()

    def on_radio_set_changed(self) -> None:
        job = self._chosen_job
        self._period.display = job is None
        self.suggest(f"job-{job.id}" if job else self._log_stem)

    def describe(self) -> str:
        if job := self._chosen_job:
            return f"{job.title}. Each step, with those that failed or were skipped."
        try:
            start = self._start()
        except InvalidInput as unfinished:  # it may be half typed, so this is a note and not an error
            return f"{unfinished.cause} {unfinished.next_step}"
        period = "" if start is None else f" since {readable.moment(start)}"
        return f"Each change{period}, with who made it. {NOT_AN_AUDIT_LOG}"

    def _chosen_pieces(self, file_format: Format) -> AsyncGenerator[tuple[str, int], None]:
        journal, self._log = self._session.jobs.journal, None
        if job := self._chosen_job:
            return report(journal, job, file_format)
        self._log = ChangeLog(journal, self._session.client.endpoint.url, self._start())
        return self._log.export(file_format)

    def _log_caveats(self) -> list[str]:
        return self._log.caveats() if self._log else []
