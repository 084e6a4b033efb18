import os
import shlex
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.selection import Selection
from blobtui.changes.exports import as_commands, as_lifecycle_rule
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.retention import SetRetention
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.connect.location import parse_location
from blobtui.model.address import Folder
from blobtui.rest import Address, InvalidInput
from blobtui.rest.endpoint import Endpoint
from tests.support.systems import posix_only
from tests.support.terminal import BLOBTUI

ENDPOINT = Endpoint.of_account("acct")


@given(st.text(min_size=1).filter(lambda name: Address("c", name).is_addressable and not name.endswith("/")))
def test_no_name_breaks_out_of_a_command(name):
    command = as_commands(Selection([Address("box", name)]), [SetTier("Cool")], ENDPOINT)
    _, _, url, *flags = shlex.split(command)
    assert (parse_location(url).place, flags, command.isprintable()) == (
        Address("box", name),
        ["--tier", "Cool"],
        True,
    )


@posix_only
def test_a_copied_command_does_the_same_through_a_shell(azurite):
    wanted = azurite.put("it's $(odd)/a b.csv", tags={"drop": "1"})
    azurite.put("it's $(odd)/other.txt")
    selection = Selection(folders=[wanted.folder], query=parse_query('-"other" *.csv'))
    changes = [EditTags({"a b": "c=d", "drop": None}), EditMetadata({"note": "$HOME; `x` 'y'"})]
    command = as_commands(selection, changes, Endpoint.parse(azurite.url), ["--yes"])
    subprocess.run(
        ["/bin/sh", "-c", command], check=True, env={**os.environ, "PATH": os.path.dirname(BLOBTUI)}
    )
    assert (azurite.blob(wanted).get_blob_tags(), azurite.properties(wanted).metadata) == (
        {"a b": "c=d"},
        {"note": "$HOME; `x` 'y'"},
    )
    assert azurite.properties("it's $(odd)/other.txt").metadata == {}


def test_locking_has_no_command():
    with pytest.raises(InvalidInput, match="no command-line form"):
        as_commands(
            Selection([Address("box", "b")]), [SetRetention("2099-01-01T00:00:00Z", lock=True)], ENDPOINT
        )


def test_a_tier_down_becomes_a_lifecycle_rule():
    selection = Selection(folders=[Folder("logs", "app/")], query=parse_query("tag:env=prod older:2w"))
    rule = as_lifecycle_rule(selection, [SetTier("Archive")]).as_json()
    assert rule["definition"] == {
        "actions": {
            "baseBlob": {
                "tierToArchive": {
                    "daysAfterModificationGreaterThan": 14,
                    "daysAfterLastTierChangeGreaterThan": 7,
                }
            }
        },
        "filters": {
            "blobTypes": ["blockBlob"],
            "prefixMatch": ["logs/app/"],
            "blobIndexMatch": [{"name": "env", "op": "==", "value": "prod"}],
        },
    }


def test_each_part_that_does_not_translate_is_named():
    selection = Selection(
        [Address("c", "b")], [Folder("c")], False, parse_query("larger:1GB older:12h -tag:a=b")
    )
    with pytest.raises(InvalidInput) as raised:
        as_lifecycle_rule(selection, [SetTier("Hot")])
    for part in (
        "Set tier to Hot",
        "single blobs",
        "subfolders",
        "'larger:1GB'",
        "'older:12h'",
        "'-tag:a=b'",
    ):
        assert part in raised.value.cause
