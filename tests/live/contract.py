"""Runs tests/rest/test_contract.py with the scratch container as its account."""

import os
from collections import Counter
from pathlib import Path

import pytest

from tests.live.output import describe_error, say
from tests.live.scratch import Unusable
from tests.support.accounts import Account

SUITE = Path(__file__).parents[1] / "rest/test_contract.py"
_OPTIONS = [
    "--noconftest",  # Its fixtures keep tests on loopback.
    # pytest's own reports quote arguments and operands, cut short where no mask would find a secret.
    *("-p", "no:terminal", "--assert=plain"),
    *("-p", "no:cacheprovider"),
    *("-o", "addopts=--import-mode=importlib"),
]


def run_contract_suite(scratch):
    """Returns the number of tests that passed, failed and were skipped."""
    os.environ.pop("PYTEST_ADDOPTS", None)
    plugin = _Plugin(scratch)
    code = pytest.main([*_OPTIONS, str(SUITE)], plugins=[plugin])
    if plugin.was_interrupted:
        raise KeyboardInterrupt
    if code not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        raise Unusable(f"pytest could not run the contract suite: {code!r}")
    return plugin.counts


class _Plugin:
    def __init__(self, scratch):
        self.scratch = scratch
        self.counts = Counter()
        self.was_interrupted = False

    @pytest.fixture
    def account(self, request):
        scratch = self.scratch
        for mark in request.node.iter_markers("needs"):
            if reason := scratch.lacks(mark.args):
                pytest.skip(reason)
        scratch.empty()
        kind = "azurite" if scratch.server.startswith("Azurite") else "azure"
        endpoint = scratch.endpoint
        return Account(kind, endpoint.url, endpoint.account, scratch.key, scratch.sdk, scratch.container)

    def pytest_configure(self, config):
        config.addinivalue_line("markers", "needs")

    def pytest_collection_modifyitems(self, items):
        items[:] = [item for item in items if "account" in item.fixturenames]

    def pytest_collectreport(self, report):
        if report.failed:
            say(f"  {report.longreprtext.splitlines()[-1]}")

    def pytest_keyboard_interrupt(self, excinfo):
        self.was_interrupted = excinfo.type is KeyboardInterrupt

    def pytest_runtest_makereport(self, item, call):
        if call.excinfo is None:
            if call.when == "call":
                self._report("passed", item.name)
        elif call.excinfo.errisinstance(pytest.skip.Exception):
            self._report("skipped", f"{item.name}: {call.excinfo.value}")
        else:
            lines = [entry.lineno + 1 for entry in call.excinfo.traceback if entry.path == SUITE]
            place = f" at {SUITE.name}:{lines[-1]}" if lines else ""
            self._report("failed", f"{item.name}{place}: {describe_error(call.excinfo.value)}")

    def _report(self, outcome, text):
        self.counts[outcome] += 1
        say(f"  {outcome:8}{text}")
