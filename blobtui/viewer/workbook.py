"""The viewer's table of an Excel workbook's first sheet."""

import zipfile
from itertools import islice

from blobtui.model.errors import InvalidInput
from blobtui.text import readable
from blobtui.text.xlsx import FirstSheet
from blobtui.transfer.remote_file import RemoteFile
from blobtui.viewer import tables
from blobtui.viewer.blocking_file import BlockingFile
from blobtui.viewer.document import Document, Unreadable, needing_extra

ROWS, COLUMNS = 1000, 100
MAX_FETCHED = 32 * 2**20
#: Texts and styles are shared by all sheets, and have to be read whole before the first row.
MAX_SHARED = 16 * 2**20


async def open_workbook(file: RemoteFile) -> Document:
    blocking = BlockingFile(file)
    blocking.allow(MAX_FETCHED, "Reading the first rows")
    return await blocking.run(lambda: _first_sheet(blocking), "workbook")


def _first_sheet(file: BlockingFile) -> Document:
    with zipfile.ZipFile(file) as archive:
        shared = [
            part.file_size
            for part in archive.infolist()
            if part.filename.endswith(".xml") and part.filename.count("/") < 2
        ]
    if sum(shared) > MAX_SHARED:
        raise Unreadable(f"Its texts and styles are past the viewer's limit of {readable.size(MAX_SHARED)}.")
    try:
        with needing_extra("a workbook"):
            sheet = FirstSheet(file)  # type: ignore[arg-type]
        rows = list(islice(sheet.rows(), ROWS + 1))
    except InvalidInput as error:
        raise Unreadable(error.cause) from None
    title = f"Sheet {sheet.title}"
    if len(rows) > ROWS:
        title += f", first {ROWS:,} rows"
    width = max(map(len, rows), default=0)
    if width > COLUMNS:
        width, title = COLUMNS, f"{title}, first {COLUMNS} columns"
    if sheet.other_titles:
        title += f". Not shown: {', '.join(sheet.other_titles)}"
    filled = [row[:width] + [""] * (width - len(row)) for row in rows[:ROWS] if row]
    document = tables.of_rows(filled, ",", [title])
    document.notes.append("Excel")
    return document
