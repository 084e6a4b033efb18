"""Every symbol that the interface draws can be seen, in a common font and without UTF-8."""

import ast
import shutil
import subprocess
from pathlib import Path

import pytest

from blobtui.text.ascii import STAND_INS

FC_LIST = shutil.which("fc-list")  # tests run with a bare PATH
ROOT = Path(__file__).parents[2]
SOURCES = ("ui/**/*.py", "jobs/*.py", "rehydration/*.py", "catalog/query/fields.py", "text/ascii.py")


def symbols():
    """From our own strings, and from the snapshots, which hold what Textual's widgets draw."""
    text = "".join(path.read_text() for path in ROOT.glob("tests/ui/snapshots/*.txt"))
    for path in (path for pattern in SOURCES for path in (ROOT / "blobtui").glob(pattern)):
        nodes = ast.walk(ast.parse(path.read_text()))
        text += "".join(n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str))
    text = text.replace("\ufeff", "")  # it starts a file, and is never drawn
    return {character for character in text if not (character.isascii() or character.isalpha())}


def test_every_symbol_has_an_ascii_stand_in():
    assert "✓" in symbols() and symbols() - set(STAND_INS) == set()


def test_every_symbol_is_in_dejavu_sans_mono():
    command = [FC_LIST, "--format=%{charset}\n", "DejaVu Sans Mono:style=Book"]
    charsets = FC_LIST and subprocess.check_output(command, text=True)
    if not charsets:
        pytest.skip("needs fontconfig and DejaVu Sans Mono")
    covered = set()
    for span in charsets.splitlines()[0].split():
        first, _, last = span.partition("-")
        covered.update(map(chr, range(int(first, 16), int(last or first, 16) + 1)))
    assert "⟳" not in covered and symbols() - covered == set()
