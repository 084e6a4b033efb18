"""The upload form."""

import os
from collections.abc import Iterable
from pathlib import Path

from textual.app import ComposeResult

from blobtui.changes.upload import uploads_of
from blobtui.jobs.jobs import Draft
from blobtui.jobs.runner import Run
from blobtui.rest.address import Folder
from blobtui.rules import readable, tiers
from blobtui.session import Session
from blobtui.transfer.content_types import content_type
from blobtui.transfer.local_names import typed_path
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.files.download import REPLACE, SKIP
from blobtui.ui.files.path_field import PathField
from blobtui.ui.jobs.review import Review
from blobtui.ui.kit.controls import Button, Labelled, Switches
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.paint import paragraph
from blobtui.ui.kit.prose import Prose
from blobtui.ui.kit.shell import NotHere

DEFAULT_TIER = "Default"


class UploadForm(Dialog[Run]):
    def __init__(self, session: Session, folder: Folder) -> None:
        super().__init__("Upload")
        self._session, self._folder = session, folder
        self._source = PathField("", "a local file or folder; Tab completes", folders_only=False)
        self._tier = Switches([DEFAULT_TIER, *tiers.STANDARD])
        self._existing = Switches([SKIP, REPLACE])

    def body(self) -> ComposeResult:
        yield Prose([paragraph(f"To {self._folder}", "strong")], id="subject")
        yield Labelled("From", self._source, width=16)
        yield Labelled("Tier", self._tier, width=16)
        yield Labelled("Existing blobs", self._existing, width=16)

    def buttons(self) -> Iterable[Button]:
        yield self.apply_button("Review")
        yield self.cancel_button()

    def on_input_changed(self) -> None:
        self._chosen()

    def _chosen(self) -> Path | None:
        path = typed_path(self._source.text)
        if not self._source.text.strip() or not os.path.exists(path):
            self.show_outcome(
                [
                    paragraph(
                        f"{path} does not exist." if self._source.text.strip() else "Enter a path.", "muted"
                    )
                ]
            )
            return None
        if os.path.isdir(path):
            self.show_outcome(
                [paragraph(f"A folder; its files go under {self._folder}{path.name}/", "success")]
            )
        else:
            self.show_outcome(
                [paragraph(f"{readable.size(os.path.getsize(path))}, {content_type(str(path))}", "success")]
            )
        return path

    def on_input_submitted(self) -> None:
        self.action_apply()

    def on_switches_submitted(self) -> None:
        self.action_apply()

    def action_apply(self) -> None:
        if (path := self._chosen()) is None:
            return
        tier = None if self._tier.value == DEFAULT_TIER else self._tier.value
        overwrite = self._existing.value == REPLACE
        planner = self._session.jobs.planner(f"Upload {path} · {self._folder}")
        draft = Draft(planner, lambda: planner.of_each(uploads_of(path, self._folder, tier, overwrite)))
        review = Review(self._session, draft)
        self.app.push_screen(review, lambda run: self.close(run) if run else None)


async def upload(browser: Browser) -> None:
    folder = current_folder(browser).whole
    if folder.is_account:
        raise NotHere("Uploads go into a container; open one first.")
    await browser.app.push_screen_wait(UploadForm(browser.session, folder))
