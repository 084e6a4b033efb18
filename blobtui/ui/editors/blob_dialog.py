"""The base class of the dialogs that open on freshly read values of their blob."""

import asyncio

from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widgets import Input

from blobtui.catalog.live.lookup import read_blob
from blobtui.catalog.selection import Selection
from blobtui.changes.change import PlanContext
from blobtui.jobs.runner import Run
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.rest import calls
from blobtui.rest.calls import Operation
from blobtui.rest.refusals import sas_gap
from blobtui.session import Session
from blobtui.ui.editors.access_fields import AccessFields
from blobtui.ui.editors.query_check import QueryCheck
from blobtui.ui.jobs.summary_dialog import SummaryDialog
from blobtui.ui.kit.shell import is_working, shell, start_task

_SECONDS_BETWEEN_UPDATES = 0.25


class Unavailable(BlobError):
    """Raised when nothing in an editor can apply to the blob."""


class BlobDialog(SummaryDialog[Run]):
    """A dialog that reads its blob, asks for the lease id or key that it needs, and then shows a form.

    With several blobs it reads none. A subclass gives `fields`, and `fail` to show what goes wrong.
    """

    AUTO_FOCUS = ""
    #: What it will ask of the service, so that a SAS which lacks that is refused at once.
    operation: Operation = calls.WRITE_BLOB
    #: Whether the editor asks for a leased blob's lease id, and for a customer-provided encryption key.
    needs_lease = True
    needs_customer_key = False

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(self.heading, str(selection))
        self.session = session
        self.selection = selection
        #: Both stay None when there are several blobs.
        self.blob: Blob | None = None
        self.context: PlanContext | None = None
        self.form = Vertical(id="form")
        self._access = AccessFields(session)
        self._query_check = QueryCheck(session, selection)
        #: True once the form is on screen.
        self._ready = False
        #: True if keys were pressed before that.
        self._missed_keys = False
        self._failure: BlobError | None = None
        self._watched_revision = 0

    # For subclasses

    def fields(self) -> ComposeResult:
        """The form's widgets, once the blob is read. Raises `Unavailable` if there is nothing to offer."""
        raise NotImplementedError

    def fail(self, error: BlobError) -> None:
        raise NotImplementedError

    async def read(self, address: Address) -> Blob:
        return await read_blob(self.session.client, address, self.session.access(address).key)

    async def read_more(self, blob: Blob) -> None:
        """Read whatever else the form needs to know of the blob, each time that the blob has been read."""

    def blob_changed(self) -> None:
        """Called when `self.blob` has been read again because its rehydration ended."""

    def focus_form(self) -> None:
        for control in self.form.query("TextField, Choices, RadioRow"):
            if control.focusable:
                self.set_focus(control)
                return

    # Loading

    def body(self) -> ComposeResult:
        yield from super().body()
        yield from self._access.rows()
        yield self.form

    def on_mount(self) -> None:
        self._start_loading()

    def _start_loading(self) -> None:
        self.show_note("Reading the blob…")
        start_task(self, self._load, "load", on_error=self.fail)

    async def _load(self) -> None:
        sas = self.session.client.credential.sas
        if sas and (gap := sas_gap(sas, self.operation)):
            raise Unavailable(*gap)
        if address := self.selection.only_blob:
            planner = self.session.jobs.planner("")
            self.blob, _ = await asyncio.gather(self.read(address), planner.learn(address))
            self.context = planner.context(self.blob)
            self.blob = await self._query_check.test(self.blob)
            if self.blob.is_directory:
                raise Unavailable("This is a directory, not a blob.", "Edit it from its parent folder.")
            if self.needs_customer_key and self.blob.customer_key_sha256 and not self.context.access.key:
                self._access.ask_for_key()
                self.show_note(
                    "This blob is encrypted with a customer-provided key. Paste it, in base64.", ""
                )
                return
            await self.read_more(self.blob)
        with self.app.batch_update():  # the form is not seen before it takes key presses
            await self.form.mount_compose(self.fields())
            self._ready = True
            self.focus_form()
        if self.blob and self.blob.leased and self.needs_lease:
            self._access.fill_known_lease(self.blob.address)
            self._access.ask_for_lease()
        self.revalidate()
        self.set_interval(_SECONDS_BETWEEN_UPDATES, self._follow_watcher)

    async def _read_again(self, address: Address) -> None:
        self.blob = await self.read(address)
        self.blob = await self._query_check.test(self.blob)
        await self.read_more(self.blob)

    def _follow_watcher(self) -> None:
        """Keep up with a rehydration that ends while the dialog is open."""

        async def catch_up(address: Address) -> None:
            await self._read_again(address)
            self.blob_changed()
            self.revalidate()

        watcher, blob = self.session.watcher, self.blob
        if is_working(self, "save") or self._failure or watcher.revision == self._watched_revision:
            return
        self._watched_revision = watcher.revision
        if blob is None:
            self.revalidate()
        elif blob.rehydrating_to and blob.address in watcher.watches and blob.address not in watcher.pending:
            start_task(self, lambda: catch_up(blob.address), "follow", on_error=self.fail)

    def on_key(self, event: events.Key) -> None:
        """Notice key presses that arrive before the form does, except a repeat of the one that opened it."""
        app = shell(self)
        pressed_twice = (event.character or event.key) in app.keys.keys.get(app.last_action, ())
        if not self._ready and self.focused is None and not pressed_twice:
            self._missed_keys = True

    def on_input_changed(self, event: Input.Changed) -> None:
        """Load the form once the right customer-provided key is typed."""
        if event.input is not self._access.key or self._ready or not self.blob or not self._access.key.value:
            return
        try:
            self._access.use_key(self.blob)
        except InvalidInput as error:
            self.show_error(error)
            return
        self._start_loading()
