"""The little of Resource Manager that describes the simulated account. It answers reads only."""

import json
from typing import Any

import httpx

from blobtui.demo.account import SimulatedAccount, SimulatedContainer

HOST = "management.demo.invalid"
#: An account that has this container has an inventory rule that writes to it.
INVENTORY = "inventory"
_SUBSCRIPTION = "00000000-0000-4000-8000-00000000500b"
_ACCOUNTS = "providers/Microsoft.Storage/storageAccounts"


def answer_management(account: SimulatedAccount, request: httpx.Request) -> httpx.Response:
    path, resource = request.url.path, _resource_id(account)
    if request.method != "GET":
        return _error(403, "AuthorizationFailed")
    if path == "/subscriptions":
        return _reply({"value": [{"subscriptionId": _SUBSCRIPTION, "displayName": "Demo"}]})
    if path == f"/subscriptions/{_SUBSCRIPTION}/{_ACCOUNTS}":
        return _reply({"value": [_account(account)]})
    if path == f"{resource}/blobServices/default":
        return _reply({"properties": _blob_service(account)})
    if path == f"{resource}/managementPolicies/default":
        if not account.lifecycle_rules:
            return _error(404, "ManagementPolicyNotFound")
        return _reply({"properties": {"policy": {"rules": account.lifecycle_rules}}})
    if path == f"{resource}/inventoryPolicies/default" and INVENTORY in account.containers:
        definition = {"format": "Csv", "schedule": "Daily", "objectType": "Blob"}
        rule = {"name": "nightly", "enabled": True, "destination": INVENTORY, "definition": definition}
        return _reply({"properties": {"policy": {"enabled": True, "type": "Inventory", "rules": [rule]}}})
    if container := account.containers.get(path.removeprefix(f"{resource}/blobServices/default/containers/")):
        return _reply({"properties": _container(container)})
    return _error(404, "ResourceNotFound")


def _resource_id(account: SimulatedAccount) -> str:
    return f"/subscriptions/{_SUBSCRIPTION}/resourceGroups/storage/{_ACCOUNTS}/{account.name}"


def _account(account: SimulatedAccount) -> dict[str, Any]:
    return {
        "id": _resource_id(account),
        "name": account.name,
        "location": "eastus2",
        "sku": {"name": account.sku},
        "kind": account.kind,
        "properties": {"accessTier": account.default_tier, "isHnsEnabled": account.hns},
    }


def _blob_service(account: SimulatedAccount) -> dict[str, Any]:
    """A feature that was never configured is absent."""
    properties: dict[str, Any] = {}
    if account.tracks_last_access:
        properties["lastAccessTimeTrackingPolicy"] = {"enable": True, "name": "AccessTimeTracking"}
    if any(container.versioning for container in account.containers.values()):
        properties["isVersioningEnabled"] = True
    return properties


def _container(container: SimulatedContainer) -> dict[str, Any]:
    properties: dict[str, Any] = {
        "hasImmutabilityPolicy": container.retention is not None,
        "hasLegalHold": container.legal_hold,
        "legalHold": {"tags": [{"tag": "litigation"}] if container.legal_hold else []},
    }
    if container.retention:
        policy = {
            "immutabilityPeriodSinceCreationInDays": container.retention.days,
            "state": "Locked" if container.retention.locked else "Unlocked",
            "allowProtectedAppendWrites": False,
        }
        properties["immutabilityPolicy"] = {"properties": policy}
    return properties


def _error(status: int, code: str) -> httpx.Response:
    return _reply({"error": {"code": code, "message": code}}, status)


def _reply(document: dict[str, Any], status: int = 200) -> httpx.Response:
    body = httpx.ByteStream(json.dumps(document).encode())
    return httpx.Response(status, headers={"Content-Type": "application/json"}, stream=body)
