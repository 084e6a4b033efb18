"""Explaining an error reply: which right, key, clock or state is at fault, and what to do."""

import re
import time
from datetime import UTC, datetime

from blobtui.rest.calls import Operation, Reply
from blobtui.rest.credentials import Anonymous, Credential, SharedKey
from blobtui.rest.documents import error_fields
from blobtui.rest.errors import ERROR_FOR_STATUS, BadReply, BlobError, Refused, ServiceError, is_transient
from blobtui.rest.sas import Sas
from blobtui.rest.timestamps import parse_epoch

MAX_SKEW = 15 * 60
Advice = tuple[str, str]

_SERVERS = ("Azurite", "Windows-Azure-Blob", "Microsoft-HTTPAPI")
_LETTERS = {
    "r": "read",
    "w": "write",
    "d": "delete",
    "l": "list",
    "t": "tags",
    "f": "filter",
    "i": "immutability",
    "x": "delete version",
}
_FIREWALL = (
    "The account's firewall does not admit this network.",
    "Connect from an allowed address or through a private endpoint.",
)
_ADVICE: dict[str, Advice] = {
    "BlobNotFound": ("The blob does not exist.", "Check the name; it may have been deleted."),
    "ContainerNotFound": ("The container does not exist.", "Check the name; it may have been deleted."),
    "ContainerAlreadyExists": ("A container of that name exists.", "Choose another name."),
    "BlobAlreadyExists": ("A blob of that name exists.", "Choose another name."),
    "BlobArchived": ("The blob is archived.", "Rehydrate it first."),
    "BlobBeingRehydrated": ("The blob is being rehydrated.", "Wait for that to finish."),
    "BlobImmutableDueToPolicy": ("A retention policy protects the blob.", "Wait, or remove the policy."),
    "BlobImmutableDueToLegalHold": ("A legal hold protects the blob.", "Clear the hold first."),
    "BlobUsesCustomerSpecifiedEncryption": ("The blob is encrypted with a customer key.", "Supply that key."),
    "SnapshotsPresent": ("The blob has snapshots.", "Delete them too, or first."),
    "ConditionNotMet": ("The blob changed in the meantime.", "Look at it again and retry."),
    "LeaseIdMissing": ("The blob is leased.", "Supply its lease id, or break the lease."),
    "LeaseIdMismatchWithBlobOperation": ("That is not the blob's lease id.", "Check it, or break the lease."),
    "LeaseNotPresentWithBlobOperation": ("The blob is no longer leased.", "Try again without a lease id."),
    "ServerBusy": ("The service is throttling this account.", "Try again shortly."),
    "KeyBasedAuthenticationNotPermitted": (
        "This account has key access disabled, which also rules out a SAS signed with a key.",
        "Sign in with Entra ID: --auth cli or --auth device-code.",
    ),
}


def explain(reply: Reply, operation: Operation, credential: Credential, host: str) -> BlobError:
    fields = error_fields(reply.body)
    code = reply.headers.get("x-ms-error-code") or fields.get("Code", "")
    request_id = reply.headers.get("x-ms-request-id", "")
    if not (code or request_id or reply.headers.get("server", "").startswith(_SERVERS)):
        return foreign_reply(reply, host)
    message = fields.get("Message", "").split("\n")[0].strip()
    if culprit := fields.get("HeaderName") or fields.get("QueryParameterName"):
        message = f"{message} ({culprit})"
    advice = _ADVICE.get(code)
    if advice is None and reply.status in (401, 403):
        advice = _refusal(code, fields, reply, operation, credential)
    if advice is None and reply.status == 404 and isinstance(credential, Anonymous):
        # Private containers hide from anonymous readers, and that must not pass for a blob being gone.
        return Refused(*_anonymous(operation), status=404, code=code, message=message, request_id=request_id)
    if advice is None:
        said = message or code or f"HTTP {reply.status}"
        retry = "Try again shortly." if is_transient(reply.status, code) else "Check the values and retry."
        if reply.status == 501:
            retry = "This endpoint, probably an emulator, lacks that feature."
        advice = f"The service could not {operation.verb}: {said.rstrip('.')}.", retry
    kind = ERROR_FOR_STATUS.get(reply.status, ServiceError)
    return kind(*advice, status=reply.status, code=code, message=message, request_id=request_id)


def foreign_reply(reply: Reply, host: str) -> BadReply:
    """For a reply with none of the service's marks."""
    if 300 <= reply.status < 400:
        return BadReply(
            f"{host} answered with a redirect, which is never followed with credentials.",
            "Use the account's own address.",
        )
    title = re.search(rb"(?is)<title>\s*([^<]{1,120}?)\s*</title>", reply.body[:8192])
    page = f" with the web page '{title[1].decode(errors='replace')}'" if title else ""
    error = BadReply(
        f"A proxy or another server, not Blob Storage, answered for {host}{page} (HTTP {reply.status}).",
        "Check the address, HTTPS_PROXY and NO_PROXY; the proxy may want you to sign in.",
    )
    error.transient = is_transient(reply.status, "")
    return error


def clock_skew(reply: Reply) -> float:
    """Seconds by which the local clock is ahead of the service's."""
    served = parse_epoch(reply.headers.get("date"))
    return time.time() - served if served else 0.0


def describe_skew(skew: float) -> Advice:
    return (
        f"This machine's clock is {abs(skew) / 60:.0f} minutes {'fast' if skew > 0 else 'slow'}, "
        "and the service allows a clock skew of 15.",
        "Set the clock, for example with 'timedatectl set-ntp true'.",
    )


def sas_gap(sas: Sas, operation: Operation) -> Advice | None:
    """What the token's own fields show to be missing for an operation."""
    if sas.is_for_account:
        if "b" not in sas.fields.get("ss", "b"):
            return "The SAS is not for the Blob service.", "Ask for one with 'b' in its services (ss)."
        if (letter := operation.level[0]) not in sas.fields.get("srt", letter):
            return (
                f"The SAS cannot {operation.verb}: its resource types (srt) lack '{letter}' "
                f"({operation.level}).",
                "Ask for one that includes it.",
            )
    elif (
        operation.level == "service"
        or operation.needs_account_sas
        or (sas.is_for_one_blob and operation.level == "container")
    ):
        return (
            f"The SAS is scoped to one {sas.scope}, so it cannot {operation.verb}.",
            f"Work within that {sas.scope}, or ask for a wider SAS.",
        )
    if missing := [letter for letter in operation.sas_letter if sas.lacks(letter)]:
        letter = missing[0]
        return (
            f"The SAS cannot {operation.verb}: it lacks the '{letter}' ({_LETTERS[letter]}) permission.",
            f"It grants '{sas.permissions}'; ask for one that adds '{letter}'.",
        )
    return None


def missing_role(operation: Operation) -> Advice:
    role = "Storage Blob " + ("Delegator" if operation.role == "Delegator" else f"Data {operation.role}")
    where = " on the account" if operation.level == "service" else ""
    return (
        f"You need the {role} role{where} to {operation.verb}.",
        "A new role takes minutes to apply. Subscription Owner or Contributor gives no access to data.",
    )


def _refusal(
    code: str, fields: dict[str, str], reply: Reply, operation: Operation, credential: Credential
) -> Advice | None:
    # Azurite says AuthorizationFailure for a bad signature; Azure keeps that code for its firewall.
    emulated = reply.headers.get("server", "").startswith("Azurite")
    if code == "AuthorizationFailure" and not emulated:
        sas = credential.sas
        return (sas and not sas.is_for_account and sas_gap(sas, operation)) or _FIREWALL
    if credential.sas:
        return _sas_refusal(code, reply, operation, credential.sas)
    if isinstance(credential, Anonymous):
        return _anonymous(operation)
    if code == "AuthorizationPermissionMismatch":
        return missing_role(operation)
    if isinstance(credential, SharedKey):
        if code not in ("AuthenticationFailed", "AuthorizationFailure"):
            return None
        if abs(skew := clock_skew(reply)) > MAX_SKEW - 60:
            return describe_skew(skew)
        return (
            f"The account key is wrong for {credential.account}.",
            "Copy it again; it may have been rotated, or belong to another account.",
        )
    if reply.status == 401 or code == "AuthenticationFailed":
        detail = fields.get("AuthenticationErrorDetail", "").split("\n")[0].rstrip(".")
        return (
            f"The service did not accept the Entra token{f': {detail}' if detail else ''}.",
            "Sign in again, naming the account's tenant with --tenant.",
        )
    return None


def _sas_refusal(code: str, reply: Reply, operation: Operation, sas: Sas) -> Advice:
    now = datetime.fromtimestamp(time.time() - clock_skew(reply), UTC)
    if sas.expires and sas.expires <= now:
        return f"The SAS expired on {sas.expires:%Y-%m-%d %H:%M} UTC.", "Ask for a new one."
    if sas.starts and sas.starts > now:
        return f"The SAS is not valid before {sas.starts:%Y-%m-%d %H:%M} UTC.", "Wait, or ask for a new one."
    if code == "AuthorizationSourceIPMismatch":
        return (
            f"The SAS works only from {sas.fields.get('sip', 'other addresses')} (sip).",
            "Connect from there, or ask for one without that limit.",
        )
    if code == "AuthorizationProtocolMismatch":
        return "The SAS works only over HTTPS (spr).", "Use an https:// URL."
    if gap := sas_gap(sas, operation):
        return gap
    if code == "AuthorizationPermissionMismatch":
        holder = "whoever signed it" if "skoid" in sas.fields else "its stored access policy"
        return (
            f"The SAS cannot {operation.verb}, which takes the '{operation.sas_letter}' permission.",
            f"Check the rights of {holder}.",
        )
    return (
        f"The SAS's signature is not valid here: it is for another {sas.scope}, was cut short, "
        "or its key was rotated.",
        "Copy the whole URL again, or ask for a new one.",
    )


def _anonymous(operation: Operation) -> Advice:
    return (
        f"Without signing in, you cannot {operation.verb} here.",
        "Run 'az login', use a SAS URL, set AZURE_STORAGE_KEY, or try --auth device-code.",
    )
