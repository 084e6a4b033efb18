"""The default command: the terminal browser."""

import os
import sys
from dataclasses import replace

import click

from blobtui.cli import completing, console
from blobtui.cli.wiring import Wiring, connection_options, inventory_option, poll_option
from blobtui.connect.connection import DEMO_START
from blobtui.model.errors import InvalidInput


@click.command("browse")
@click.argument("location", required=False)
@poll_option
@click.option(
    "--theme",
    metavar="NAME",
    shell_complete=completing.themes,
    help="dark, light, high-contrast, 16-colour, or one of your own.",
)
@click.option("--no-mouse", is_flag=True, help="Leave the mouse to the terminal.")
@inventory_option
@connection_options
def browse_command(wiring: Wiring, theme: str | None, no_mouse: bool) -> int:
    """Open the browser (the default)."""
    from blobtui.ui.app import BlobApp

    request = wiring.request
    if request.demo and not (request.location or request.inventory or request.account_name):
        request = replace(request, location=f"az://{DEMO_START}")
    app = BlobApp(wiring.settings, wiring.open, request, theme)
    if not (console.is_interactive() and sys.stdout.isatty()) or os.environ.get("TERM") == "dumb":
        raise InvalidInput(
            "The browser needs a terminal, and there is none.",
            "Use 'ssh -t', or a command: blobtui ls, show, du, set, wait, jobs or doctor.",
        )
    app.run(mouse=not no_mouse)
    for crash in app.survived_crashes.values():  # their toasts have gone with the screen
        console.complain(crash)
    if app.crash_report or app.return_code:
        unexplained = "The browser stopped after an unexpected error. Please report this."
        console.say(f"blobtui: {app.crash_report or unexplained}")
        return console.FAILED
    return console.DONE
