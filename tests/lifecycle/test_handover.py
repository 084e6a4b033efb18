"""Merging a rule into a policy. Azure replaces a policy whole, so nothing that is there may be lost."""

import json

import pytest

from blobtui.lifecycle.handover import UnmergedRule
from blobtui.lifecycle.merging import PolicyDocument
from blobtui.lifecycle.policy import Since, tiering_rule
from blobtui.lifecycle.reading import parse_policy
from blobtui.model.errors import InvalidInput
from tests.support.policies import rule

NEW = tiering_rule("Cool", ("logs/",), Since.MODIFICATION, 30)


def document(*rules):
    return PolicyDocument.of({"rules": list(rules)}, "a file")


def test_every_rule_and_field_is_kept_as_it_was_written():
    from_az = rule("az", delete=30.0)
    from_az["definition"]["filters"] |= {"prefixMatch": [], "blobIndexMatch": None}
    written = {"version": "0.5", "rules": [from_az, rule("new", tierToFrozen=1) | {"owner": "é"}]}
    merged = PolicyDocument.of({"properties": {"policy": written}}, "").with_rule(NEW)
    assert merged.text == json.dumps(written | {"rules": [*written["rules"], NEW.as_json()]}, indent=2)


def test_powershells_spelling_becomes_azures_or_is_refused():
    def capitalized(value):
        if not isinstance(value, dict):
            return value
        return {key[0].upper() + key[1:]: capitalized(each) for key, each in value.items()}

    shown = {"ResourceGroupName": "g", "Rules": [capitalized(rule(delete=9))]}
    policy = parse_policy(json.dumps(shown), "p.json")
    assert json.loads(PolicyDocument.of_policy(policy).text) == {"rules": [rule(delete=9)]}
    with pytest.raises(InvalidInput, match="TierToFrozen"):
        document(capitalized(rule(tierToFrozen=9)))


def test_no_rule_is_replaced_or_added_twice_and_the_limit_holds():
    merged = document(rule(NEW.name, delete=9), rule("logstocool2", tierToFrozen=9)).with_rule(NEW)
    assert merged.names == ["LogsToCool", "logstocool2", "LogsToCool3"] and merged.with_rule(NEW) is merged
    almost_full = [rule(f"r{n}", tierToFrozen=n) for n in range(99)]
    assert len(document(*almost_full).with_rule(NEW).rules) == 100
    with pytest.raises(InvalidInput, match="100 rules"):
        document(*almost_full, rule(delete=1)).with_rule(NEW)


async def test_the_difference_is_from_the_policy_in_force(service, wire, managed):
    service.account.lifecycle_rules = [rule("kept", delete=9), rule("odd", tierToFrozen=1)]
    live = await managed.export_rule(NEW)
    assert not [line for line in live.difference if line.startswith("-")]
    (warning,) = live.warnings
    assert "tierToFrozen" in warning and '+      "name": "LogsToCool",' in live.difference
    stale = await managed.export_rule(NEW, document(rule("kept", delete=9)))
    assert stale.warnings == ("a file is not the policy in force: this deletes or alters odd.",)


async def test_an_unknown_policy_gives_nothing_that_could_be_applied(session):
    exported = await session.export_rule(NEW)
    assert isinstance(exported, UnmergedRule) and "rules" not in json.loads(exported.json)
    assert "would be deleted" in (await session.export_rule(NEW, document())).warnings[0]
