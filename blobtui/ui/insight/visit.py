"""Going from the browser to a report, from there to the rows behind a total, and back to the report."""

from collections.abc import Callable
from typing import TypeVar

from blobtui.catalog.sources import Source
from blobtui.jobs.runner import Run
from blobtui.rest.address import Folder
from blobtui.ui.browser.screen import Browser
from blobtui.ui.insight.report import Report, ReportScreen
from blobtui.ui.kit.shell import start_task

R = TypeVar("R", bound=Report)
#: The actions that retrace a step.
_GOING_BACK = ("cancel", "parent", "back")


async def show_report(
    browser: Browser,
    new_screen: Callable[[], ReportScreen[R]],
    on_close: Callable[[R], object] = lambda report: None,
) -> None:
    """Going back from a total's rows opens the report again, as it was left."""

    async def show(screen: ReportScreen[R]) -> None:
        def reopen(has_changed: bool) -> None:
            again = new_screen()
            again.carry_on_from(screen, has_changed)
            browser.app.clear_notifications()
            start_task(browser, lambda: show(again), "action", exclusive=False)

        chosen = await browser.app.push_screen_wait(screen)
        on_close(screen.report)
        if isinstance(chosen, Folder):
            browser.go(chosen)
        elif chosen:
            _visit(browser, chosen, reopen)

    await show(new_screen())


def _visit(browser: Browser, rows: Source, on_return: Callable[[bool], None]) -> None:
    """`on_return` is told whether a job wrote meanwhile. It is not called if the user goes elsewhere."""
    navigator, jobs = browser.navigator, browser.session.jobs
    origin, origin_has_way_back = navigator.source, navigator.can_go_back
    on_arrival, on_started, runs = navigator.on_arrival, jobs.on_started, list(jobs.running)

    def started(run: Run) -> None:
        runs.append(run)
        on_started(run)

    def arrived(source: Source) -> None:
        is_back = source == origin and navigator.can_go_back == origin_has_way_back
        if is_back or not navigator.can_go_back:
            navigator.on_arrival, jobs.on_started = on_arrival, on_started
        on_arrival(source)
        if is_back and browser.shell.last_action in _GOING_BACK:
            on_return(any(run.job.writes for run in runs))

    browser.close_filter()
    navigator.visit(rows)
    navigator.on_arrival, jobs.on_started = arrived, started
