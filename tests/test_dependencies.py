"""What is imported is declared, and the private parts of Textual that we use are in place."""

import ast
import importlib
import inspect
import sys
import tomllib
from importlib.metadata import packages_distributions
from itertools import chain
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from textual import _xterm_parser, events
from textual._xterm_parser import XTermParser
from textual.app import App
from textual.containers import VerticalScroll

from blobtui.ui.kit import key_reports
from tests.support.systems import posix_only
from tests.support.terminal import DOWN, Terminal

ROOT = Path(__file__).parents[1]


def imported_modules():
    for path in ROOT.glob("blobtui/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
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


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def names_defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            yield node.name
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name) and node.value:
            yield node.target.id
        elif isinstance(node, ast.Assign):
            yield from (target.id for target in node.targets if isinstance(target, ast.Name))


def our_interface_modules():
    for path in ROOT.glob("blobtui/ui/**/[!_]*.py"):
        yield importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))


def classes_in(module):
    classes = inspect.getmembers(module, inspect.isclass)
    return [found for _, found in classes if found.__module__ == module.__name__]


@posix_only
def test_the_private_methods_that_we_override_are_these_and_take_what_they_did():
    overridden = {}
    for ours in chain.from_iterable(map(classes_in, our_interface_modules())):
        for name, method in vars(ours).items():
            owners = [base for base in ours.__mro__ if base.__module__.startswith("textual.")]
            owner = next((base for base in owners if name in vars(base)), None)
            if owner and is_private(name) and inspect.isfunction(method):
                overridden[f"{owner.__name__}.{name}"] = list(inspect.signature(vars(owner)[name]).parameters)
    assert overridden == {
        "App._display": ["self", "screen", "renderable"],
        "App._handle_exception": ["self", "error"],
        "App._fatal_error": ["self"],
        "CommandPalette._action_command_list": ["self", "action"],
        "Input._on_paste": ["self", "event"],
    }


@posix_only
def test_the_driver_still_has_the_methods_that_we_replace():
    from blobtui.ui.kit.terminal import TerminalDriver

    for name, method in vars(TerminalDriver).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            theirs = getattr(TerminalDriver.__base__, name)
            assert list(inspect.signature(method).parameters) == list(inspect.signature(theirs).parameters)


@posix_only
def test_every_private_name_that_we_read_and_do_not_define_has_a_test_here():
    trees = {module: ast.parse(inspect.getsource(module)) for module in our_interface_modules()}
    foreign = set()
    for module, tree in trees.items():
        bases = {inspect.getmodule(base) for ours in classes_in(module) for base in ours.__mro__}
        defined = {name for each in {module, *bases} & set(trees) for name in names_defined(trees[each])}
        used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        foreign |= set(filter(is_private, used - defined))
    standard_library = {"_replace", "_asdict", "_fields", "_exit"}
    assert foreign - standard_library == {"_app", "_loop", "_pruning"}
    modules = {name for name in imported_modules() if name.startswith("textual.") and "._" in name}
    assert modules == {"textual._compositor.ChopsUpdate", "textual._xterm_parser.XTermParser"}


async def test_the_private_attributes_that_we_read_are_still_there():
    app = App()
    async with app.run_test():
        body = VerticalScroll()
        await app.mount(body)
        assert body._pruning is False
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
