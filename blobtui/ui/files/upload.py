"""The dialog for uploading a local file or folder."""

import os
from functools import partial
from pathlib import Path

from textual.app import ComposeResult

from blobtui.changes.upload import Upload, uploads_of
from blobtui.changes.upload_update import UploadIfDifferent
from blobtui.jobs.jobs import Draft
from blobtui.jobs.runner import Run
from blobtui.model import tiers
from blobtui.model.account import Account
from blobtui.model.address import Folder
from blobtui.model.errors import InvalidInput
from blobtui.session import Session
from blobtui.text import readable
from blobtui.transfer.content_types import content_type
from blobtui.transfer.local_names import typed_path
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.files.download import REPLACE, SKIP
from blobtui.ui.jobs.review import Review
from blobtui.ui.kit.controls import Labelled, RadioRow, subject
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.shell import NotHere, start_task
from blobtui.ui.local.path_field import PathField

DEFAULT_TIER = "Default"
UPDATE = "Replace if different"


class UploadForm(Dialog[Run]):
    """Asks what to upload and to which tier, then opens the review. It closes with the started job."""

    verb = "Review"

    def __init__(self, session: Session, folder: Folder) -> None:
        super().__init__("Upload")
        self._session, self._folder = session, folder
        self._source = PathField("", "a local file or folder; Tab completes", folders_only=False)
        self._tier = RadioRow([DEFAULT_TIER, *tiers.BLOCK])
        self._existing = RadioRow([SKIP, REPLACE, UPDATE])
        self._account = Account()

    async def _read_account(self) -> None:
        self._account = await self._session.account_info.account(self._folder.container)
        self._showing_errors(self.revalidate)

    def body(self) -> ComposeResult:
        start_task(self, self._read_account, "account", on_error=lambda error: None)  # the review will tell
        yield subject(f"To {self._folder}")
        yield Labelled("From", self._source, width=16)
        yield Labelled("Tier", self._tier, width=16)
        yield Labelled("Existing blobs", self._existing, width=16)

    def _path(self) -> Path:
        path = typed_path(self._source.text)
        if not self._source.text.strip():
            raise InvalidInput("Enter the path of a file or folder.")
        if not os.path.exists(path):
            raise InvalidInput(f"{path} does not exist.")
        return path

    def _chosen_tier(self) -> str | None:
        tier = self._tier.value
        if tier == DEFAULT_TIER:
            return None
        if obstacle := tiers.account_obstacle(tier, self._account):
            raise InvalidInput(f"{tier} is not possible: {obstacle}.")
        return tier

    def revalidate(self) -> None:
        self._chosen_tier()
        try:
            path = self._path()
        except InvalidInput as unfinished:  # the path may be half typed, so show a note and not an error
            self.show_note(unfinished.cause)
            return
        if os.path.isdir(path):
            about = f"A folder; its files go under {self._folder}{path.name}/"
        else:
            about = f"{readable.size(os.path.getsize(path))}, {content_type(str(path))}"
        self.show_note(about, "success")

    def apply(self) -> None:
        tier, path = self._chosen_tier(), self._path()
        kind = UploadIfDifferent if self._existing.value == UPDATE else Upload
        uploads = partial(uploads_of, path, self._folder, tier, self._existing.value != SKIP, kind=kind)
        planner = self._session.jobs.planner(f"Upload {path} · {self._folder}")
        draft = Draft(planner, lambda: planner.of_each(uploads()))
        review = Review(self._session, draft, verb="Upload")
        self.app.push_screen(review, lambda run: self.close(run) if run else None)


async def upload(browser: Browser) -> None:
    folder = current_folder(browser).whole
    if folder.is_account:
        raise NotHere("Uploads go into a container; open one first.")
    await browser.app.push_screen_wait(UploadForm(browser.session, folder))
