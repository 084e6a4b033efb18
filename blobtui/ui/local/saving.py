"""What every dialog that saves a file does with its name."""

import os
import re
import time
from pathlib import Path
from typing import NamedTuple

from blobtui.model.errors import InvalidInput
from blobtui.settings import Settings
from blobtui.transfer.local_names import typed_path
from blobtui.ui.kit.paint import paragraph
from blobtui.ui.kit.prompts import Question
from blobtui.ui.kit.shell import Shell

_LONGEST_STEM = 60


class FileToSave(NamedTuple):
    """Where to save, and whether the user has agreed to replace a file there."""

    path: Path
    replace: bool


def suggested_name(settings: Settings, stem: str, suffix: str) -> str:
    """A file in the download folder, named after `stem` and today's date."""
    stem = re.sub(r"[^A-Za-z0-9]+", "-", stem).strip("-")[:_LONGEST_STEM] or "blobs"
    return os.path.join(settings.download_folder or "", f"{stem}-{time.strftime('%Y-%m-%d')}{suffix}")


async def file_to_save(app: Shell, typed: str, example: str) -> FileToSave | None:
    """Check a typed name, and ask before a file is replaced. None if the user would rather not."""
    path = typed_path(typed)
    if not typed.strip() or os.path.isdir(path):
        raise InvalidInput("A file needs a name.", f"Add one, such as {example}.")
    if not os.path.lexists(path):
        return FileToSave(path, replace=False)
    if not os.path.isfile(path):
        raise InvalidInput(f"{path} is not a plain file.", "Choose another name.")
    question = Question("Replace the file?", [paragraph(f"{path} exists.")], "Replace", "Back")
    return FileToSave(path, replace=True) if await app.push_screen_wait(question) else None
