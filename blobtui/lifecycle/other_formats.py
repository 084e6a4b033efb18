"""Telling what a file is that defines a policy in another language, and how to get the policy as JSON."""

import re
from pathlib import PurePath
from typing import NamedTuple

from blobtui.model.errors import InvalidInput

SAVE_THE_POLICY = (
    "Save the deployed policy with: az storage account management-policy show "
    "--account-name NAME --resource-group GROUP > policy.json"
)
_BUILD = "Run 'az bicep build --file FILE', and give the ARM template that it writes."
_NOT_THE_TEMPLATE = "Give the template itself, with these values as its parameters' defaults."


class _OtherFormat(NamedTuple):
    """A kind of file that is not read."""

    what: str
    suffixes: tuple[str, ...]
    #: A regular expression that tells it under another name.
    telltale: str
    next_step: str


_FORMATS = (
    _OtherFormat(
        "a Bicep parameters file",
        (".bicepparam",),
        r"^using +'",
        "Run 'az bicep build --file FILE' on the .bicep file that it uses, and give the ARM template.",
    ),
    _OtherFormat("a Bicep file", (".bicep",), r"^(resource|module) +\w+ +'", _BUILD),
    _OtherFormat(
        "a Terraform file",
        (".tf", ".tfvars", ".tfstate", ".tfplan", ".tofu", ".hcl", ".tf.json", ".tfvars.json"),
        r'^(resource|module|provider|variable) +"|"azurerm_storage_management_policy"|"terraform_version"',
        SAVE_THE_POLICY,
    ),
    _OtherFormat(
        "an ARM parameters file",
        (),
        r'(?i)\A\s*\{\s*"\$schema"\s*:\s*"[^"]*deploymentParameters\.json',
        _NOT_THE_TEMPLATE,
    ),
    _OtherFormat("a YAML file", (".yaml", ".yml"), r"\A---$|^rules: *$", SAVE_THE_POLICY),
    _OtherFormat("a PowerShell script", (".ps1", ".psm1"), r"-AzStorageAccountManagement", SAVE_THE_POLICY),
    _OtherFormat("a program", (".sh", ".py", ".ts", ".js", ".cs", ".go"), r"\A#!|@pulumi/", SAVE_THE_POLICY),
)


def refuse_other_format(name: str, text: str) -> None:
    """Raise if a file in which no policy was found is of a known kind. Its name counts before its text."""
    file_name = PurePath(name).name.lower()
    by_name = (each for each in _FORMATS if file_name.endswith(each.suffixes))
    by_text = (each for each in _FORMATS if re.search(each.telltale, text, re.MULTILINE))
    if found := next(by_name, None) or next(by_text, None):
        raise InvalidInput(f"{name} is {found.what}, and not a policy's JSON.", found.next_step)
