"""Reading, checking and writing lifecycle policies."""

import json

import pytest
from azure.mgmt.storage import models

from blobtui.lifecycle.checks import check_policy
from blobtui.lifecycle.merging import PolicyDocument
from blobtui.lifecycle.policy import BlobForm, Rule, RuleAction, RuleStep, Since, tiering_rule
from blobtui.lifecycle.reading import parse_policy, policy_from, read_policy_file
from blobtui.model.account import Account
from blobtui.model.errors import InvalidInput
from tests.support.policies import ACCESSED, CREATED, IN_TIER, MODIFIED, policy, rule
from tests.support.recorded import management_sample

EXPECTED = (Rule("old", (RuleStep(BlobForm.CURRENT, RuleAction.COOL, Since.MODIFICATION, 30),)),)
_AZ_RULE = {
    "definition": {
        "actions": {
            "baseBlob": {
                "delete": None,
                "enableAutoTierToHotFromCool": None,
                "tierToCool": {CREATED: None, IN_TIER: None, MODIFIED: 30.0},
            },
            "snapshot": None,
            "version": None,
        },
        "filters": {"blobIndexMatch": None, "blobTypes": ["blockBlob"], "prefixMatch": []},
    },
    "enabled": True,
    "name": "old",
    "type": "Lifecycle",
}


def pascal(value):
    if isinstance(value, dict):
        return {key[0].upper() + key[1:]: pascal(item) for key, item in value.items() if key != "type"}
    return value


@pytest.mark.parametrize(
    "document",
    [
        {"version": "0.5", "rules": [rule("old", tierToCool=30)]},
        {"id": "/subscriptions/…", "properties": {"policy": {"rules": [rule("old", tierToCool=30.0)]}}},
        {"name": "DefaultManagementPolicy", "policy": {"rules": [_AZ_RULE]}, "resourceGroup": "g"},
        {"StorageAccountName": "a", "Rules": [pascal(_AZ_RULE)]},
        [pascal(_AZ_RULE)],
        pascal(_AZ_RULE),
    ],
    ids=["portal", "resource manager", "az", "powershell", "its rules", "its only rule"],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_each_shape_in_each_encoding(tmp_path, document, encoding):
    path = tmp_path / "policy.json"
    path.write_bytes(json.dumps(document, indent=2).replace("\n", "\r\n").encode(encoding))
    assert read_policy_file(str(path)).rules == EXPECTED


def test_real_policies_are_written_back_as_they_were():
    portal = management_sample("lifecycle_portal_form.json")
    assert policy_from(portal, "").as_json() == portal
    recorded = management_sample("arm_exchanges_2022.json")[2]["response_body"]
    assert policy_from(recorded, "").as_json() == recorded["properties"]["policy"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("prefixMatch", "prefixMatches", "'filters.prefixMatches' is not a key.*'prefixMatch'"),
        ("tierToCool", "tierToFrozen", "'actions.baseBlob.tierToFrozen'"),
        ("30", '"30"', f"tierToCool.{MODIFIED}' must be a whole number"),
        ("30", "-1", "whole number"),
        ("30", "30.5", "whole number"),
        ("30", "NaN", "whole number"),
        ("30", "true", "whole number"),
        ("30", f'30, "{CREATED}": 1', "exactly one of"),
        ("30", f'30, "{IN_TIER}": 1', f"tierToCool.{IN_TIER}' is not a key"),
        ("30", f'30, "{MODIFIED}": 1', "given twice"),
        ("baseBlob", "version", f"'actions.version.tierToCool.{MODIFIED}'"),
        ('["logs/"]', '"logs/"', "'filters.prefixMatch' must be a list"),
        ('["logs/"]', json.dumps(["a/"] * 11), "Azure takes 10"),
        ("blockBlob", "pageBlob", "'filters.blobTypes' takes"),
        ('"blobTypes": ["blockBlob"], ', "", "'filters.blobTypes' is missing"),
        ('"=="', '">"', "'filters.blobIndexMatch.op'"),
        ("true", '"false"', "'enabled' must be true or false"),
    ],
)
def test_a_bad_rule_is_refused_by_name_and_key(old, new, words):
    text = json.dumps(rule("old-logs", "logs/", tags={"k": "v"}, tierToCool=30)).replace(old, new)
    with pytest.raises(InvalidInput, match=f"In p.json, rule 'old-logs': .*{words}"):
        parse_policy(f'{{"rules": [{json.dumps(rule(delete=1))}, {text}]}}', "p.json")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ('{"rules": [\n,]}', "line 2"),
        ("{“rules”: []}", "curly quotes"),
        ("[" * 100_000, "not a lifecycle policy"),
        ('{"value": 1}', "no list of 'rules'"),
        ('{"policy": {"rules": []}, "Rules": [7]}', "both 'policy' and 'Rules'"),
        ('{"rules": [7]}', "rule 1: it must be an object"),
        (json.dumps([rule(delete=1)] * 2), "two rules"),
        (json.dumps([rule(delete=1)] * 101), "101 rules"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_file_is_refused(text, words):
    with pytest.raises(InvalidInput, match=words):
        parse_policy(text, "p.json")


def test_the_official_models_read_every_part_of_a_merged_policy():
    known = rule("a", "logs/", tags={"k": "v"}, tierToCool={ACCESSED: 30}, delete={CREATED: 400})
    known["definition"]["actions"]["baseBlob"]["enableAutoTierToHotFromCool"] = True
    merged = PolicyDocument.of([known, rule("b", form="version", enabled=False, tierToCold=9)], "").with_rule(
        tiering_rule("Archive", ("media/raw/",), Since.MODIFICATION, 180)
    )
    first, second, added = models.ManagementPolicySchema(json.loads(merged.text)).rules
    base, (tag,) = first.definition.actions.base_blob, first.definition.filters.blob_index_match
    assert base.enable_auto_tier_to_hot_from_cool and (tag.name, tag.op, tag.value) == ("k", "==", "v")
    assert base.tier_to_cool.days_after_last_access_time_greater_than == 30
    assert base.delete.days_after_creation_greater_than == 400
    assert (
        not second.enabled
        and second.definition.actions.version.tier_to_cold.days_after_creation_greater_than == 9
    )
    # Built from the models' own keywords, the added rule comes out as the same JSON.
    archive = models.DateAfterModification(
        days_after_modification_greater_than=180, days_after_last_tier_change_greater_than=7
    )
    definition = models.ManagementPolicyDefinition(
        actions=models.ManagementPolicyAction(
            base_blob=models.ManagementPolicyBaseBlob(tier_to_archive=archive)
        ),
        filters=models.ManagementPolicyFilter(blob_types=["blockBlob"], prefix_match=["media/raw/"]),
    )
    official = models.ManagementPolicyRule(
        enabled=True, name=added.name, type=models.RuleType.LIFECYCLE, definition=definition
    )
    assert official.as_dict() == merged.rules[-1]


@pytest.mark.parametrize(
    ("checked", "words"),
    [
        (rule(prefix="logs/*.gz", delete=1), "not a wildcard"),
        (rule(prefix="logs", delete=1), "also catches another container: logs2"),
        (rule(prefix="/logs/", delete=1), "starts with the container"),
        (rule(prefix="https://a.blob.core.windows.net/logs/", delete=1), "starts with the container"),
        (rule(prefix="Logs/", delete=1), "case counts"),
        (rule(prefix="log/", delete=1), "no such container"),
        (rule(prefix="$logs/", delete=1), "system container"),
        (rule(prefix="logs/", tierToArchive=9), "no guard against re-archiving"),
        (rule(prefix="logs/", tierToCool={ACCESSED: 9}), "does not track"),
        (rule(prefix="logs2", tierToArchive={MODIFIED: 9, IN_TIER: 7}), None),
    ],
)
def test_mistakes_that_azure_accepts_are_pointed_out(checked, words):
    found = check_policy(policy(checked), Account("Standard_LRS"), ["logs", "logs2"], False)
    assert [words in finding.text for finding in found] == ([True] if words else [])
