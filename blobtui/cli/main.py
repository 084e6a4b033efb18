"""The command group, and the exit code for each way that a command can end."""

import asyncio
import os
import pkgutil
import sys
from typing import TYPE_CHECKING

import click

from blobtui import __version__
from blobtui.cli import console
from blobtui.model.errors import BlobError, InvalidInput, ReadOnly
from blobtui.state.crash_reports import record_crash

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

#: The sections of --help. Each command's module is imported when it is used.
_SECTIONS = {
    "Look": {"browse": "browse", "ls": "ls", "show": "reading", "du": "reading"},
    "Report": {"audit": "audit", "cost": "cost", "lifecycle": "lifecycle"},
    "Transfer": {"cat": "cat", "get": "transfers", "put": "transfers"},
    "Change": {
        "set": "editing",
        "cp": "moving",
        "mv": "moving",
        "rm": "deleting",
        "restore": "deleting",
        "prune": "pruning",
    },
    "Follow up": {"jobs": "jobs", "wait": "waiting", "doctor": "doctor"},
}
_COMMANDS = {name: module for section in _SECTIONS.values() for name, module in section.items()}
_HELP_FLAGS = ["-h", "--help"]
_HELP_WORDS = ("help", "-help", "-?", "/?")
#: For each command, what follows its name in the example of its --help.
_EXAMPLES = {
    "browse": "az://backups/sql/ --read-only",
    "ls": "az://backups/ -r --filter larger:1GB --sort -size",
    "show": "az://reports/summary.json --json",
    "du": "az://backups/",
    "audit": "az://legal/ --csv",
    "cost": "az://backups/",
    "lifecycle": "az://backups/ --on +90d",
    "cat": "az://reports/README.md",
    "get": "az://reports/sales/ sales-copy -r",
    "put": "sales-copy az://reports/sales-2025/ -r --tier Cool --dry-run",
    "set": "az://backups/sql/ -r --filter older:30d --tier Cool --only colder --dry-run",
    "cp": "az://reports/sales/ az://backups/sales/ -r --dry-run",
    "mv": "az://reports/summary.json az://reports/2026/summary.json --dry-run",
    "rm": "az://reports/logs/ -r --filter older:30d --dry-run",
    "restore": "az://website/shop/ -r --as-of 4h --dry-run",
    "prune": "az://website/ -r --older 30d --keep 3 --dry-run",
    "jobs": "log --since 30d --csv",
    "wait": "az://reports/sales/ -r --download sales --timeout 600",
    "doctor": "az://backups/",
}
_SHARED_OPTIONS = "For --account-name, --demo and the other connection options, see 'blobtui --help'."


class _Commands(click.Group):
    """The group of commands. It imports each when it is used, and runs `browse` if none is named."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load(cmd_name) if cmd_name in _COMMANDS else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0].lower() in _HELP_WORDS:
            args = [*(word for word in args[1:2] if word.isalpha() and word.lower() != "help"), "--help"]
        is_ours = args[0] in (*_COMMANDS, *_HELP_FLAGS, "--version") if args else ctx.resilient_parsing
        if not (is_ours or ctx.resilient_parsing):
            _refuse_stray_command(args)
        return super().parse_args(ctx, args if is_ours else ["browse", *args])

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list["CompletionItem"]:
        of_browser = _load("browse").shell_complete(click.Context(_load("browse")), incomplete)
        return super().shell_complete(ctx, incomplete) + of_browser

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _COMMANDS))
        for title, names in _SECTIONS.items():
            rows = [(name.ljust(width), _load(name).get_short_help_str(formatter.width)) for name in names]
            with formatter.section(title):
                formatter.write_dl(rows)
        _format_browser_options(ctx, formatter)


def _format_browser_options(ctx: click.Context, formatter: click.HelpFormatter) -> None:
    """List the browser's own options, and then those of the connection, which no command's help repeats."""
    from blobtui.cli.wiring import ConnectionOption

    options = _load("browse").get_params(ctx)
    own = [option.get_help_record(ctx) for option in options if isinstance(option, click.Option)]
    shared = [option.shared_help_record(ctx) for option in options if isinstance(option, ConnectionOption)]
    for title, records in (
        ("Options of the browser", own),
        ("Connection options, for every command", shared),
    ):
        with formatter.section(title):
            formatter.write_dl([record for record in records if record])


def _load(name: str) -> click.Command:
    command: click.Command = pkgutil.resolve_name(f"blobtui.cli.{_COMMANDS[name]}:{name}_command")
    # click does not rewrap a paragraph that starts with \b.
    command.epilog = f"\b\nExample:\n  blobtui {name} {_EXAMPLES[name]}\n\n{_SHARED_OPTIONS}"
    return command


def _refuse_stray_command(args: list[str]) -> None:
    if args and args[0].lower() == "version":
        raise InvalidInput(f"'{args[0]}' is not a command.", "Write: blobtui --version")
    if args and args[0].isalpha():
        from blobtui.text.readable import suggest

        raise InvalidInput(
            f"'{args[0]}' is neither a command nor a location.",
            f"{suggest(args[0], _COMMANDS)} A container is az://{args[0].lower()}.",
        )
    if len(args) > 1 and args[0] in ("--demo", "--read-only") and args[1] in _COMMANDS:
        raise InvalidInput("Options go after the command's name.", f"Write: blobtui {args[1]} {args[0]} ...")


@click.group(
    cls=_Commands,
    subcommand_metavar="[LOCATION] | COMMAND [ARGS]...",
    context_settings={"help_option_names": _HELP_FLAGS, "max_content_width": 100},
    no_args_is_help=False,
)
@click.version_option(__version__, prog_name="blobtui")
def group() -> None:
    """Browse and edit Azure Blob Storage. With no command, it opens the browser; try --demo.

    LOCATION is an https:// URL (with or without a SAS), az://container/path, or an abfss:// or
    wasbs:// URL. A trailing slash means a folder. 'blobtui help COMMAND' has a command's options.
    """


def main(args: list[str]) -> int:
    """Run a command line, report any error, and return the exit code."""
    console.prepare_streams()
    try:
        code = group.main(args, "blobtui", standalone_mode=False)
        sys.stdout.flush()
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        command = context.command_path.removesuffix(" browse") if context else "blobtui"
        console.complain(InvalidInput(error.format_message(), f"See '{command} --help'."))
        return console.USAGE
    except (click.Abort, KeyboardInterrupt):
        console.say("Interrupted.")
        # A thread may be blocked on a full pipe, holding the lock of stdout. An ordinary exit then hangs.
        os._exit(130)
    except BrokenPipeError:
        _drop_unwritable_output()
        return console.DONE
    except BlobError as error:
        console.complain(error)
        return console.USAGE if isinstance(error, InvalidInput | ReadOnly) else console.FAILED
    except OSError as error:
        console.complain(BlobError(f"{error.strerror or error}.", "Check the disk or pipe being written to."))
        _drop_unwritable_output()
        return console.FAILED
    except (Exception, asyncio.CancelledError) as error:
        console.complain(record_crash(error))
        return console.FAILED
    return int(code or console.DONE)


def _drop_unwritable_output() -> None:
    """Discard output that cannot be written, or Python tries again as it exits and ends with code 120."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
