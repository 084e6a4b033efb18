"""What is imported is declared, and the private parts of Textual that we use are in place."""

import ast
import inspect
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from textual import _xterm_parser, events
from textual._xterm_parser import XTermParser
from textual.app import App
from textual.containers import VerticalScroll
from textual.driver import Driver
from textual.drivers.linux_driver import LinuxDriver
from textual.widgets import Input

from blobtui.ui.kit import key_reports
from tests.support.terminal import DOWN, Terminal

ROOT = Path(__file__).parents[1]


def imported_modules():
    for path in ROOT.glob("blobtui/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_imported_package_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    optional = project["optional-dependencies"].get("full", [])
    declared = {canonicalize_name(Requirement(text).name) for text in (*project["dependencies"], *optional)}
    providers, needed = packages_distributions(), set()
    for module in imported_modules():
        package, *below = module.split(".")
        if package == "azure":  # one namespace, with a distribution for each part
            needed.add(f"azure-{below[0]}")
        elif package not in ("blobtui", "compression", *sys.stdlib_module_names):  # that one is 3.14's
            needed.add(canonicalize_name(providers.get(package, [package])[0]))
    assert "requests" in needed and needed - declared == set()


@pytest.mark.parametrize(
    ("owner", "method", "parameters"),
    [
        (App, "_handle_exception", ["self", "error"]),
        (App, "_fatal_error", ["self"]),
        (Input, "_on_paste", ["self", "event"]),
        (LinuxDriver, "run_input_thread", ["self"]),
        (LinuxDriver, "start_application_mode", ["self"]),
        (Driver, "suspend_application_mode", ["self"]),
        (LinuxDriver, "write", ["self", "data"]),
    ],
)
def test_the_methods_that_we_override_are_still_there(owner, method, parameters):
    assert list(inspect.signature(vars(owner)[method]).parameters) == parameters


async def test_the_private_attributes_that_we_read_are_still_there():
    app = App()
    async with app.run_test():
        body = VerticalScroll()
        await app.mount(body)
        assert "down" in body._bindings.key_to_bindings and body._pruning is False
        await body.remove()
        assert body._pruning is True
        assert app._driver._app is app and app._driver._loop.is_running()


def test_the_key_parser_still_feeds_and_ticks():
    parser = XTermParser()
    (key,) = [*parser.feed(DOWN), *parser.tick()]
    assert isinstance(key, events.Key) and key.key == "down"
    assert _xterm_parser._MAX_SEQUENCE_SEARCH_THRESHOLD == key_reports._LONGEST_SEQUENCE


@pytest.mark.parametrize(
    "moved", [["_fatal_error"], ["_handle_exception"], ["_fatal_error", "_handle_exception"]]
)
def test_a_crash_prints_no_locals_even_when_textual_stops_calling_our_overrides(served, moved):
    script = f"""
from blobtui.cli import run
from blobtui.ui.browser.table import BlobTable
from blobtui.ui.kit.shell import Shell

for name in {moved}:
    delattr(Shell, name)

def fail(self, lines):
    held = "-".join(["a", "local", "value"])
    raise ValueError

BlobTable.action_step = fail
run()
"""
    env = {"AZURE_STORAGE_CONNECTION_STRING": served.connection_string}
    with Terminal(sys.executable, "-c", script, env=env) as terminal:
        terminal.see("box/")
        terminal.send(DOWN)
        assert terminal.exit_code() == 1
        assert b"a-local-value" not in terminal.output
        assert any(
            words in terminal.text for words in ("ValueError", "in panic", "_fatal_error", "unexpected error")
        )
