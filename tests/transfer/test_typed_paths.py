"""Paths as terminals write them when a file is dropped."""

import re
import shlex
from urllib.parse import quote

import pytest

from blobtui.transfer.local_names import typed_path

QUOTINGS = {
    "bare": str,
    "backslashes": lambda path: re.sub(r"([^\w/.-])", r"\\\1", path),
    "single quotes": lambda path: "'" + path.replace("'", r"'\''") + "'",
    "shlex": shlex.quote,
    "double quotes": lambda path: '"' + re.sub(r'(["\\])', r"\\\1", path) + '"',
    "PowerShell": lambda path: "& '" + path.replace("'", "''") + "'",
    "dollar quotes": lambda path: "$'" + "".join(f"\\{byte:03o}" for byte in path.encode()) + "'",
    "file URL": lambda path: f"file://{quote(path)}",
    "file URL with a host": lambda path: f"'file://localhost{quote(path)}'",
}
NAMES = [
    "q3 plan.txt",
    "Bob's (1) & $2.txt",
    'a "b"',
    "café 100%25",
    r"back\ slash",
    "Shot 9.41\u202fAM.png",
    "end ",
]


@pytest.mark.parametrize("quoting", QUOTINGS.values(), ids=QUOTINGS)
def test_a_dropped_file_is_found(tmp_path, quoting):
    for name in NAMES:
        (path := tmp_path / name).touch()
        assert typed_path(quoting(str(path))) == path
        if quoting is not str or not name.endswith(" "):
            assert typed_path(f"{quoting(str(path))} ") == path


@pytest.mark.parametrize("name", [r"a\ b", "'a b'", " a b", "a b ", '"a b"'])
def test_a_file_that_really_has_such_a_name_wins(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a b").touch()
    assert typed_path(name) == tmp_path / "a b"
    (tmp_path / name).touch()
    assert typed_path(name) == tmp_path / name


def test_a_folder_that_does_not_exist_yet_gets_the_likeliest_reading(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for text in (r"~/new\ folder", "'~/new folder' ", "~/'new folder'", "~/new folder "):
        assert typed_path(text) == tmp_path / "new folder"
    assert typed_path(r"~/it's\new") == tmp_path / r"it's\new"
