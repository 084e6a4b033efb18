"""Excel workbooks for tests."""

import io
import zipfile

SHEET = "xl/worksheets/sheet1.xml"


def workbook(*rows, prepare=lambda book: None):
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    prepare(book)
    book.save(file)
    return file.getvalue()


def rewritten(content, old, new):
    """A workbook with a replacement in the XML of its sheet, for what openpyxl does not write."""
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as copy,
    ):
        assert old in source.read(SHEET), source.read(SHEET)
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new) if name == SHEET else source.read(name))
    return file.getvalue()
