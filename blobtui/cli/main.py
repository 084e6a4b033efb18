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


class _Commands(click.Group):
    """The group of commands. It imports each when it is used, and runs `browse` if none is named."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load(cmd_name) if cmd_name in _COMMANDS else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        is_ours = args[0] in (*_COMMANDS, *_HELP_FLAGS, "--version") if args else ctx.resilient_parsing
        if not is_ours:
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
        _load("browse").format_options(ctx, formatter)


def _load(name: str) -> click.Command:
    command: click.Command = pkgutil.resolve_name(f"blobtui.cli.{_COMMANDS[name]}:{name}_command")
    return command


def _refuse_stray_command(args: list[str]) -> None:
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
    wasbs:// URL. A trailing slash means a folder.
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
