"""A policy inside an ARM template, and files that define one in another language."""

import json

import pytest

from blobtui.lifecycle.policy import BlobForm, Rule, RuleAction, RuleStep, Since
from blobtui.lifecycle.reading import read_policy_file
from blobtui.model.errors import InvalidInput

ACCOUNTS = "Microsoft.Storage/storageAccounts"
EXPECTED = (
    Rule("old", (RuleStep(BlobForm.CURRENT, RuleAction.COOL, Since.MODIFICATION, 30),), ("logs/a//b",)),
)


def rule(days=30, prefix="logs/a//b"):
    actions = {"baseBlob": {"tierToCool": {"daysAfterModificationGreaterThan": days}}}
    filters = {"blobTypes": ["blockBlob"], "prefixMatch": [prefix]}
    return {"name": "old", "type": "Lifecycle", "definition": {"actions": actions, "filters": filters}}


def resource(*values, **fields):
    return {
        "type": f"{ACCOUNTS}/managementPolicies",
        "apiVersion": "2023-05-01",
        "name": "[format('{0}/default', uniqueString(resourceGroup().id))]",
        "properties": {"policy": {"rules": [rule(*values)]}},
        **fields,
    }


def template(*resources, **sections):
    return {"contentVersion": "1.0.0.0", "resources": list(resources), **sections}


def deployment(inner, scope, **given):
    options = {"expressionEvaluationOptions": {"scope": scope}, "parameters": given, "template": inner}
    return {"type": "Microsoft.Resources/deployments", "name": "module", "properties": options}


def days_by_default(days):
    return {"parameters": {"Days": {"type": "int", "defaultValue": days}}}


@pytest.fixture
def read(tmp_path):
    def read(content, name="main.json", choice=""):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content, indent=1))
        return read_policy_file(f"{tmp_path / name}{choice}", name)

    return read


DAYS = "[parameters('days')]"
_LOOP = {"name": "rules", "count": "[length(variables('all'))]"}
TEMPLATES = {
    "comments": "// head\n"
    + json.dumps(template(resource()), indent=1).replace('"resources": [', '/* "a\n */ "resources": [ // b')[
        :-1
    ]
    + ",}",
    "a resource alone": resource("[add(29, 1)]"),
    "a child resource": template(
        {"type": ACCOUNTS, "name": "a", "resources": [resource(type="managementPolicies")]}
    ),
    "symbolic names": {
        "languageVersion": "2.0",
        "resources": {
            "new": resource(),
            "old": resource(1, existing=True),
            "off": resource(2, condition=False),
        },
    },
    "parameters and variables": template(
        resource(DAYS, "[concat(variables('names').box, '/', format('{0}//{1}', 'a', toLower('B')))]"),
        variables={"names": {"Box": "[if(equals(1, 1), 'logs', utcNow())]"}, "unused": "[newGuid()]"},
        **days_by_default(30),
    ),
    "an inner scope": template(
        deployment(
            template(resource(DAYS), **days_by_default(1)), "inner", days={"value": f"[mul({DAYS[1:-1]}, 2)]"}
        ),
        **days_by_default(15),
    ),
    "an outer scope": template(
        deployment(template(resource(DAYS), **days_by_default(1)), "outer"), **days_by_default(30)
    ),
    "a loop": template(
        resource(
            properties={
                "policy": {"copy": [{**_LOOP, "input": rule("[variables('all')[copyIndex('rules')]]")}]}
            }
        ),
        variables={"all": [30]},
    ),
}


@pytest.mark.parametrize("content", TEMPLATES.values(), ids=TEMPLATES)
def test_a_policy_is_read_from_a_template(read, content):
    assert read(content).rules == EXPECTED


def test_the_source_names_the_defaults_that_it_rests_on(read):
    assert read(TEMPLATES["an outer scope"]).source == "main.json (with the default days)"
    assert read(TEMPLATES["comments"]).source == "main.json"


@pytest.mark.parametrize(
    ("expression", "why"),
    [
        ("[parameters('box')]", "the parameter 'box' has no defaultValue"),
        ("[concat(resourceGroup().name, '/')]", "does not work out resourceGroup()"),
        ("[variables('nothing')]", "there is no variable 'nothing'"),
        ("[concat('a']", "malformed"),
    ],
)
def test_an_expression_that_has_no_value_is_named(read, expression, why):
    with pytest.raises(InvalidInput) as refusal:
        read(template(resource(30, expression), parameters={"box": {"type": "string"}}))
    assert f"the expression {expression} has no value" in refusal.value.cause and why in refusal.value.cause


def test_a_template_that_never_ends_is_refused(read, monkeypatch):
    with pytest.raises(InvalidInput, match="refers to itself"):
        read(template(resource("[variables('a')]"), variables={"a": "[variables('a')]"}))
    monkeypatch.setattr("blobtui.lifecycle.template_expressions._MAX_STEPS", 1000)
    doubling = {f"v{n}": [f"[variables('v{n + 1}')]"] * 2 for n in range(12)}
    with pytest.raises(InvalidInput, match="expands to more than"):
        read(template(resource("[variables('v0')]"), variables={**doubling, "v12": 1}))


def test_one_of_several_policies_is_chosen(read):
    several = template(resource(7, name="dev/default"), resource(name="prod/default"))
    with pytest.raises(InvalidInput, match=r"several policies: #1 \(dev\), #2 \(prod\)"):
        read(several)
    assert read(several, choice="#prod").rules == read(several, choice="#2").rules == EXPECTED
    with pytest.raises(InvalidInput, match="no policy is for 'test'"):
        read(several, choice="#test")


BICEP = (
    "param days int\nresource policy 'Microsoft.Storage/storageAccounts/managementPolicies@2023-05-01' = {}"
)
TERRAFORM = 'resource "azurerm_storage_management_policy" "old" {\n}'


@pytest.mark.parametrize(
    ("name", "content", "what", "how"),
    [
        ("main.bicep", "param a int", "a Bicep file", "az bicep build"),
        ("policy.json", BICEP, "a Bicep file", "az bicep build"),
        ("main.bicepparam", "using './main.bicep'", "a Bicep parameters file", "az bicep build"),
        ("MAIN.TF", "locals {}", "a Terraform file", "management-policy show"),
        ("policy.txt", TERRAFORM, "a Terraform file", "management-policy show"),
        (
            "state",
            {"terraform_version": "1.9", "resources": []},
            "a Terraform file",
            "management-policy show",
        ),
        ("p.json", {"$schema": "https://x/deploymentParameters.json#"}, "parameters file", "template itself"),
        ("policy.yml", "rules:\n- name: a", "a YAML file", "management-policy show"),
        ("main.json", template(), "deploys no lifecycle policy", "management-policy show"),
        ("main.json", '// a\n{"resources": [\n1 2]}', "line 3, column 3", "Correct it."),
    ],
)
def test_another_kind_of_file_is_named(read, name, content, what, how):
    with pytest.raises(InvalidInput) as refusal:
        read(content, name)
    assert what in refusal.value.cause and how in refusal.value.next_step
