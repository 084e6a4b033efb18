from typing import NamedTuple

import pytest

from blobtui.cli.main import main


class Result(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def blobtui(capsys):
    """Runs a command in this process, with no terminal."""

    def run(*args):
        code = main([str(arg) for arg in args])
        return Result(code, *capsys.readouterr())

    return run


@pytest.fixture
def simulated(served, monkeypatch):
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", served.connection_string)
    return served
