"""The download and upload forms."""

import os
from collections.abc import Iterable
from pathlib import Path

from textual.app import ComposeResult

from blobtui.catalog.selection import Selection
from blobtui.changes.change import Change
from blobtui.changes.download import Download
from blobtui.changes.upload import uploads_of
from blobtui.jobs.jobs import Draft
from blobtui.jobs.runner import Run
from blobtui.rehydration.watchlist import Watch
from blobtui.rest import calls
from blobtui.rest.address import Folder
from blobtui.rules import readable, tiers
from blobtui.session import Session
from blobtui.transfer.content_types import content_type
from blobtui.transfer.local_names import typed_path
from blobtui.ui.dialogs.dialog import Dialog
from blobtui.ui.dialogs.review import Review
from blobtui.ui.editors.editor import Editor
from blobtui.ui.paint import Paragraph, say
from blobtui.ui.shell import shell
from blobtui.ui.widgets.controls import Button, Labelled, Switches
from blobtui.ui.widgets.paths import PathField
from blobtui.ui.widgets.prose import Prose

SKIP, REPLACE = "Skip", "Replace"
YES, NO = "Yes", "No"
DEFAULT_TIER = "Default"


def download_folder_field(session: Session) -> PathField:
    return PathField(session.settings.download_folder or ".", "a local folder", folders_only=True)


class DownloadEditor(Editor):
    needs_lease = False
    operation = calls.READ_BLOB
    needs_key = True
    in_background = True
    verb = "Download"
    BINDINGS = [("f4", "later")]

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__("Download", session, selection)
        self._folder = download_folder_field(session)
        self._existing = Switches([SKIP, REPLACE])
        self._verify = Switches([YES, NO])

    def fields(self) -> ComposeResult:
        yield Labelled("To folder", self._folder, width=16)
        yield Labelled("Existing files", self._existing, width=16)
        yield Labelled("Check MD5", self._verify, width=16)

    def on_input_submitted(self) -> None:
        self.action_apply()

    def _download(self) -> Download:
        base = self.blob.address.folder if self.blob else self.selection.base
        folder = str(typed_path(self._folder.text))
        return Download(folder, base.path, self._existing.value == REPLACE, self._verify.value == YES)

    def changes(self) -> list[Change]:
        return [self._download()]

    def _waiting(self) -> list[Watch]:
        if self.blob:
            self.session.watcher.see([self.blob])
        pending = self.session.watcher.pending.values()
        return [watch for watch in pending if self.selection.includes(watch.address, watch.row)]

    def buttons(self) -> Iterable[Button]:
        later = Button("When ready", "later", "F4")
        later.display = False
        yield later
        yield from super().buttons()

    def remarks(self) -> list[Paragraph]:
        waiting = self._waiting()
        self.query_one("#later").display = bool(waiting)
        if waiting:
            return [say(f"{readable.count(len(waiting), 'blob')} still rehydrating; see 'When ready'.")]
        if self.blob and self.blob.archived:
            return [say(f"Close this and press {shell(self).keys['tier']} to rehydrate it.")]
        return []

    async def action_later(self) -> None:
        if self._ready and (waiting := self._waiting()):
            change = self._download()
            await self.session.watcher.download_when_ready(waiting, change.folder, change.strip)
            shell(self).tell(f"{readable.count(len(waiting), 'blob')} will be downloaded when ready.")
            if len(waiting) < len(self.selection.blobs) or self.selection.folders or self.selection.view:
                shell(self).tell(
                    f"Any that are online now still take {shell(self).keys['download']} and Review."
                )
            self.close()


class UploadForm(Dialog[Run]):
    def __init__(self, session: Session, folder: Folder) -> None:
        super().__init__("Upload")
        self._session, self._folder = session, folder
        self._source = PathField("", "a local file or folder; Tab completes", folders_only=False)
        self._tier = Switches([DEFAULT_TIER, *tiers.STANDARD])
        self._existing = Switches([SKIP, REPLACE])

    def body(self) -> ComposeResult:
        yield Prose([say(f"To {self._folder}", "strong")], id="subject")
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
            self.say(
                [say(f"{path} does not exist." if self._source.text.strip() else "Enter a path.", "muted")]
            )
            return None
        if os.path.isdir(path):
            self.say([say(f"A folder; its files go under {self._folder}{path.name}/", "success")])
        else:
            self.say([say(f"{readable.size(os.path.getsize(path))}, {content_type(str(path))}", "success")])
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
