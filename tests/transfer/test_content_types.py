import mimetypes

import pytest

from blobtui.transfer.content_types import content_type


@pytest.fixture(params=["no system table", "a misleading system table"])
def system_table(request, tmp_path, monkeypatch):
    table = tmp_path / "mime.types"
    if request.param == "a misleading system table":
        table.write_text("text/plain js woff2 webp xlsx\napplication/x-trash bak\n")
    monkeypatch.setattr(mimetypes, "knownfiles", [str(table)])
    mimetypes.init()
    yield
    monkeypatch.undo()
    mimetypes.init()


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("fonts/Inter.woff2", "font/woff2"),
        ("PHOTO.WEBP", "image/webp"),
        ("q3.xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
        ("app.min.js", "text/javascript"),
        ("what?#.md", "text/markdown"),
        ("orders.bak", "application/octet-stream"),
        ("logs.tar.gz", "application/gzip"),
        ("page.html.br", "application/octet-stream"),
        ("data:text.eps", "application/postscript"),
        ("v1.json/README", "application/octet-stream"),
    ],
)
def test_a_name_gets_the_same_type_on_every_machine(system_table, path, expected):
    assert content_type(path) == expected
