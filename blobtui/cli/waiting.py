"""The `wait` command: block until blobs are out of Archive, and perhaps download each as it is ready."""

import asyncio
import contextlib
from collections.abc import Sequence

import click

from blobtui.catalog.live.lookup import blob_or_folder
from blobtui.catalog.selection import Selection
from blobtui.changes.download import Download
from blobtui.changes.outcomes import Why
from blobtui.cli import console, running
from blobtui.cli.reading import recursive_option
from blobtui.cli.wiring import Seconds, Wiring, connection_options, poll_option
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.enums import Tier
from blobtui.model.errors import BlobError, InvalidInput, Refused
from blobtui.model.row import Row
from blobtui.rehydration.messages import expected_wait
from blobtui.rehydration.watchlist import ENDINGS, READY
from blobtui.session import Session
from blobtui.text import readable
from blobtui.transfer.local_names import typed_path


@click.command("wait")
@click.argument("location")
@recursive_option
@click.option("--download", metavar="DIR", help="Fetch each blob into this folder once it is online.")
@click.option("--no-verify", is_flag=True, help="Keep a download that does not match its Content-MD5.")
@click.option("--timeout", type=Seconds(0), help="Stop waiting after this long, with exit code 3.")
@poll_option
@connection_options
def wait_command(
    wiring: Wiring, recursive: bool, download: str | None, no_verify: bool, timeout: float | None
) -> int:
    """Wait until blobs are out of Archive."""
    if no_verify and download is None:
        raise InvalidInput("--no-verify needs --download.", "Name a folder to download to.")
    folder = typed_path(download) if download is not None else None
    if folder:
        try:
            folder.mkdir(parents=True, exist_ok=True)  # better to find out now than in 15 hours
        except OSError as error:
            raise InvalidInput(
                f"{folder} cannot be a download folder: {error.strerror}.", "Name another."
            ) from None
    target = str(folder) if folder else None
    return wiring.run(lambda session: _Wait(session, target, not no_verify).run(recursive, timeout))


class _Wait:
    """One run of `wait`. It counts the blobs that are online or never will be, and may fetch the former."""

    def __init__(self, session: Session, folder: str | None, verify: bool) -> None:
        self.session = session
        self.verify = verify
        self.watcher = session.watcher
        self.folder = folder
        self.base = Folder()
        self.online = self.lost = 0
        self.failed = False
        self.fetching: asyncio.Task[None] | None = None

    async def run(self, recursive: bool, timeout: float | None) -> int:
        started = asyncio.get_running_loop().time()
        await self.find_blobs(recursive)
        if pending := list(self.watcher.pending.values()):
            console.say(f"Waiting for {readable.count(len(pending), 'blob')}: {expected_wait(pending)}.")
        with console.progress(self.status):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(None if timeout is None else started + timeout):
                    await self.poll()
            if self.fetching:
                await self.fetching
        console.say(self.status())
        if self.watcher.pending:
            console.say("Timed out. The rehydration goes on; run this again to keep waiting.")
            return console.TIMED_OUT
        return console.FAILED if self.lost or self.failed else console.DONE

    def status(self) -> str:
        total = self.online + self.lost + len(self.watcher.pending)
        fetched = [f"; downloading, {run.fraction:.0%}" for run in self.session.jobs.running]
        trouble = f"; last check failed: {self.watcher.error.cause}" if self.watcher.error else ""
        return f"{self.online:,} of {total:,} online{''.join(fetched)}{trouble}"

    async def find_blobs(self, recursive: bool) -> None:
        found = await blob_or_folder(self.session.client, self.session.connection.place)
        if isinstance(found, Blob):
            self.base = found.address.folder
            self.watcher.see([found])
            self.classify([(found.address, found.full_row)])
        else:
            self.base = found
            async for page in self.session.catalog.scan(found, recursive=recursive):
                self.watcher.see_rows(found, page.items)
                self.classify([(found.blob(row.name), row) for row in page.items if not row.is_folder])
            if not (self.online or self.lost or self.watcher.pending):
                raise BlobError(f"There are no blobs in {found}.", "Check the name; -r includes subfolders.")
        await self.watcher.load(only_seen=True)

    def classify(self, rows: list[tuple[Address, Row]]) -> None:
        for address, row in rows:
            if row.traits.tier == Tier.ARCHIVE and not row.traits.rehydrating_to:
                self.give_up_on(
                    address, "is archived, and nobody is rehydrating it. Start with: blobtui set --tier Hot"
                )
        self.mark_online([address for address, row in rows if row.traits.tier != Tier.ARCHIVE])

    async def poll(self) -> None:
        while self.watcher.pending:
            await self.watcher.wait_turn()
            ended = (await self.watcher.poll()).ended
            for watch in ended:
                if watch.status == READY:
                    console.show(f"{watch.address} is now {watch.target}")
                else:
                    self.give_up_on(watch.address, f"was {ENDINGS[watch.status]}.")
            self.mark_online([watch.address for watch in ended if watch.status == READY])
            error = self.watcher.error
            # An expired SAS does not come back; a link or a sign-in may.
            if error and (isinstance(error, Refused) or not (error.transient or error.is_outage)):
                raise error

    def give_up_on(self, address: Address, what: str) -> None:
        self.lost += 1
        console.say(f"blobtui: {readable.visible(str(address))} {what}")

    def mark_online(self, addresses: list[Address]) -> None:
        self.online += len(addresses)
        if self.folder and addresses:
            self.fetching = asyncio.create_task(self.fetch(addresses, self.folder, self.fetching))

    async def fetch(
        self, addresses: Sequence[Address], folder: str, earlier: "asyncio.Task[None] | None"
    ) -> None:
        if earlier:
            await earlier
        download = Download(folder, self.base.path, verify=self.verify)
        try:
            plan = await self.session.jobs.draft(Selection(addresses, base=self.base), [download]).fill()
            self.failed |= plan.skipped.total() > plan.count_skipped(Why.ALREADY_SO)
            for blob, reason in plan.skips():
                console.say(f"{readable.visible(blob)} was not fetched: {reason}.")
            if plan.steps:
                run = await self.session.jobs.start(plan)
                self.failed |= bool(
                    await running.follow(self.session, run, running.Mode(), quietly=True) or run.job.skipped
                )
        except BlobError as error:
            self.failed = True
            console.complain(error)
