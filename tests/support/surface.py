"""Prints, as JSON, what the blobtui in the current folder promises: commands, flags, keys and `blobtui.rest`.

It is run on the release too, so it uses only what that has.
"""

import dataclasses
import inspect
import json

import click

from blobtui import rest
from blobtui.cli.main import group
from blobtui.ui.actions import ACTIONS


def commands(command, name):
    yield (
        name,
        {
            "options": {
                flag: {"is_flag": option.is_flag, "repeats": option.multiple}
                for option in command.params
                if isinstance(option, click.Option)
                for flag in option.opts + option.secondary_opts
            },
            "required": [each.name for each in command.params if each.required],
        },
    )
    if isinstance(command, click.Group):
        context = click.Context(command)
        for below in command.list_commands(context):
            yield from commands(command.get_command(context, below), f"{name} {below}")


def parameters(function):
    return [
        {
            "name": each.name,
            "kind": each.kind.name,
            "default": None if each.default is each.empty else repr(each.default),
        }
        for each in inspect.signature(function).parameters.values()
    ]


def members(owner):
    found = (
        {field.name: None for field in dataclasses.fields(owner)} if dataclasses.is_dataclass(owner) else {}
    )
    for name, member in inspect.getmembers(owner):
        if name in ("__init__", "__aenter__") or not name.startswith("_"):
            found[name] = (
                parameters(member) if inspect.isfunction(member) or inspect.ismethod(member) else None
            )
    return {"members": found, "bases": [base.__name__ for base in owner.__mro__]}


if __name__ == "__main__":
    surface = {
        "file": rest.__file__,
        "commands": dict(commands(group, "blobtui")),
        "keys": {action.id: action.keys.split(",") for action in ACTIONS.values()},
        "rest": {name: members(getattr(rest, name)) for name in rest.__all__},
    }
    print(json.dumps(surface))
