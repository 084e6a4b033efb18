"""A copy to another account is refused with the AzCopy command that makes it."""

import shlex

import pytest

from blobtui.catalog.selection import Selection
from blobtui.changes.azcopy import InAnotherAccount, refuse_another_account
from blobtui.cli.reading import read_filter
from blobtui.model.address import Address, Folder
from blobtui.rest.endpoint import Endpoint

HERE, THERE = "https://here.blob.core.windows.net", "https://there.blob.core.windows.net"
SAS = "?sv=2025-11-05&sp=w&sig=c2VjcmV0LXNpZ25hdHVyZQ"
A, X = Folder("box", "a/"), Address("box", "a/x")
CONTENTS = ["--recursive", "--as-subdir=false"]
LISTED = [*CONTENTS, "--list-of-files=names.txt"]


def refusal(selection, destination=f"{THERE}/to/b/{SAS}"):
    with pytest.raises(InAnotherAccount) as caught:
        refuse_another_account(destination, Endpoint.parse(HERE), selection, is_move=False)
    return caught.value


@pytest.mark.parametrize(
    ("selection", "source", "options"),
    [
        (Selection([Address("box", "it's $(a) *")]), "it%27s%20%24%28a%29%20%2A", []),
        (Selection([Address("box", "x", version="v1")]), "x?versionid=v1", []),
        (Selection(folders=[A], base=A), "a/", CONTENTS),
        (Selection(folders=[A], recursive=False, base=A), "a/*", []),
        (Selection([X], [Folder("box", "a/`s`/")], base=A), "a/", [*CONTENTS, "--include-path=x;`s`/"]),
        # Each of these would otherwise copy more than was chosen.
        (Selection([X, Address("box", "a/y;z")], base=A), "a/", LISTED),
        (Selection(folders=[A], query=read_filter(["tier:cool"]), base=A), "a/", LISTED),
        (Selection(folders=[Folder("box", "a/20")], base=A), "a/", LISTED),
        (Selection(base=A), "a/", LISTED),
    ],
)
def test_the_command_copies_what_was_chosen_and_has_no_secret(selection, source, options):
    error = refusal(selection)
    words = ["azcopy", "copy", f"{HERE}/box/{source}", f"{THERE}/to/b/", "--overwrite=false", *options]
    assert shlex.split(error.command) == words
    assert error.command in error.report() and "sig=" not in error.report()


def test_there_is_no_command_where_none_would_be_right():
    assert not refusal(Selection([X, Address("box", "a/x", version="v1")], base=A)).command
    assert not refusal(Selection([X]), f"{THERE}/{SAS}").command
