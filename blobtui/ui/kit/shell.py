"""The base class of the app: theme, keys, toasts, errors, crash reports and background tasks."""

import contextlib
import os
import pkgutil
import sys
import traceback
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import cast

from rich.console import RenderableType
from textual._compositor import ChopsUpdate
from textual.app import App, SuspendNotSupported
from textual.dom import DOMNode
from textual.notifications import SeverityLevel
from textual.screen import Screen
from textual.worker import Worker

from blobtui.model.errors import BlobError, InvalidInput
from blobtui.text.readable import suggest, visible_lines
from blobtui.ui.kit import themes
from blobtui.ui.kit.input_priority import InputPriority
from blobtui.ui.kit.keymap import Keymap
from blobtui.ui.kit.partial_updates import trimmed

_LONGEST_TOAST = 600


class NotHere(BlobError):
    """Raised for a key that does not apply where it was pressed. It is shown as a hint, not an error."""


class Shell(App[None], inherit_bindings=False):
    """The part of the app that any widget may use. `shell(widget)` finds it."""

    BINDINGS = [("f3", "last_error")]
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    NOTIFICATION_TIMEOUT = 6

    def __init__(
        self, keys: Keymap, themes_folder: Path, theme: str | None, configured_theme: str | None
    ) -> None:
        """`theme` is from the command line, and wins over `configured_theme`."""
        self.keys = keys
        self.themes, self.theme_problems = themes.load_themes(themes_folder)
        self.input_priority = InputPriority()
        self.last_error: BlobError | None = None
        #: What to tell the user of the exception that ended the app, if one did.
        self.crash_report = ""
        #: Unexpected exceptions that did not end it, by their next step, which names the report's file.
        self.survived_crashes: dict[str, BlobError] = {}
        #: The id of the action that ran last.
        self.last_action = ""
        # Textual's own answer to NO_COLOR paints the terminal's default colours black on black.
        super().__init__(ansi_color=True if "NO_COLOR" in os.environ else None)
        # Textual prints crashes here, local variables included. `crash_report` stands in for that.
        self.error_console.quiet = True
        self.animation_level = "none"
        for loaded in self.themes.values():
            self.register_theme(loaded.for_textual())
        self.theme = self._choose_theme(theme, configured_theme)

    def _choose_theme(self, option: str | None, configured: str | None) -> str:
        few_colours = self.no_color or self.console.color_system in ("standard", "windows", None)
        default = themes.PLAIN if few_colours else themes.DEFAULT
        name = themes.theme_name(option or configured or default)
        if name not in self.themes:
            missing = InvalidInput(f"There is no theme '{name}'.", suggest(name, self.themes))
            if option and not self.theme_problems:
                raise missing
            self.theme_problems.append(missing)
        return name if name in self.themes and not self.no_color else default

    @property
    def active_theme(self) -> themes.Theme:
        return self.themes[self.theme]

    def get_theme_variable_defaults(self) -> dict[str, str]:
        return {"role-muted": "gray", "role-cursor": "gray"}

    def toast(self, message: str, title: str = "", severity: SeverityLevel = "information") -> None:
        """Show a toast. Every toast goes through here, so that none is read as markup."""
        timeout = self.NOTIFICATION_TIMEOUT * (1 if severity == "information" else 2)
        text = visible_lines(message if len(message) < _LONGEST_TOAST else f"{message[:_LONGEST_TOAST]}…")
        self.notify(text, title=visible_lines(title), severity=severity, timeout=timeout, markup=False)

    def show_plainly(self, text: str) -> None:
        """Leave the screen and print text with no frame or wrapping, so that it can be selected."""
        with contextlib.suppress(SuspendNotSupported, OSError), self.suspend():
            print(f"\n{text}\n\nPress Enter to go back.", file=sys.__stderr__, flush=True)
            os.read(0, 4096)
            print("\x1b[2J\x1b[H", end="", file=sys.__stderr__, flush=True)

    def report(self, error: BlobError) -> None:
        """Show an error as a toast, and keep it for the key that shows its details."""
        self.last_error = error
        # Unlike the browser's own key for this, F3 works on every screen, unless the user has taken it.
        key = self.keys["last_error"] if any("f3" in keys for keys in self.keys.keys.values()) else "F3"
        self.toast(str(error), f"✗ Error (press {key} for details)", "error")

    def action_last_error(self) -> None:
        if self.last_error:  # the dialog is loaded on first use, as the handlers of actions are
            self.push_screen(pkgutil.resolve_name("blobtui.ui.kit.notices:ErrorReport")(self.last_error))
        else:
            self.toast("There has been no error.")

    def record_crash(self, error: BaseException) -> BlobError:
        """Save a report of an unexpected exception, and return what to tell the user."""
        raise NotImplementedError

    def as_error(self, error: Exception) -> BlobError:
        """Turn any exception into an error to show. An unexpected one gets a crash report."""
        if isinstance(error, BlobError):
            return error
        if self.is_headless:  # under test, a bug has to fail the test
            raise error
        crash = self.record_crash(error)
        self.survived_crashes[crash.next_step] = crash
        return crash

    def _display(self, screen: Screen[object], renderable: RenderableType | None) -> None:
        super()._display(screen, trimmed(renderable) if isinstance(renderable, ChopsUpdate) else renderable)

    def _handle_exception(self, error: Exception) -> None:
        # Textual would print local variables, and those hold secrets.
        self.crash_report = self.crash_report or self.record_crash(error).report()
        super()._handle_exception(error)

    def _fatal_error(self) -> None:
        self.panic()

    def panic(self, *renderables: RenderableType) -> None:
        """Exit with a crash report, also for faults that have no exception, where Textual exits with 0."""
        if not self.crash_report:
            error = sys.exception() or RuntimeError("The interface stopped after an unexpected error.")
            error.add_note("".join(["Textual gave up here:\n", *traceback.format_stack()]))
            self.crash_report = self.record_crash(error).report()
        super().panic()


def shell(node: DOMNode) -> Shell:
    return cast(Shell, node.app)


def is_hidden(node: DOMNode) -> bool:
    """True while a page covers the node's whole screen.

    Textual redraws all of the top screen for any change to the one below, even one that cannot be seen.
    """
    stack = node.app.screen_stack
    above = stack[stack.index(node.screen) + 1 :] if node.screen in stack else []
    return any(screen.styles.background.a == 1 for screen in above)


def start_task(
    node: DOMNode,
    work: Callable[[], Awaitable[object]],
    group: str,
    *,
    exclusive: bool = True,
    on_error: Callable[[BlobError], object] | None = None,
) -> Worker[None]:
    """Run work in the background for as long as `node` lives. No failure of it ends the app."""

    app = shell(node)

    async def guarded() -> None:
        try:
            await work()
        except NotHere as hint:
            app.toast(str(hint), severity="warning")
        except Exception as error:
            if node._pruning or not node.is_running:  # its screen has closed
                return
            app.last_error = app.as_error(error)
            (on_error or app.report)(app.last_error)

    return node.run_worker(guarded, group=group, description=group, exclusive=exclusive)


def is_working(node: DOMNode, group: str) -> bool:
    """True until the task that `start_task` started in this group has ended."""
    return any(task.node is node and task.group == group and not task.is_finished for task in node.workers)


def is_running(task: Worker[None] | None) -> bool:
    """True for a task that has neither ended nor been told to stop."""
    return task is not None and not (task.is_finished or task.is_cancelled)
