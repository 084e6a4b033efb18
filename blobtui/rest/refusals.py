"""Explaining an error reply: which right, credential, clock or state is at fault, and what to do.

A cause is stated only when the error code or the credential itself shows it. Otherwise the cause is the
service's own words, and the likely reasons are offered as things to check.
"""

import re
import time
from datetime import UTC, datetime

from blobtui.model.errors import (
    ERROR_FOR_STATUS,
    BadReply,
    BlobError,
    InvalidInput,
    Refused,
    ServiceError,
    is_transient,
)
from blobtui.model.redaction import redact
from blobtui.rest.auth.credentials import Anonymous, Credential, SharedKey
from blobtui.rest.auth.sas import SIGNATURE_LENGTH, Sas
from blobtui.rest.auth.user_bound import UserBoundSas
from blobtui.rest.calls import READ_ACCOUNT, Call, Operation, Reply
from blobtui.rest.documents import error_fields
from blobtui.rest.smart import SMART_VERSION, sets_smart
from blobtui.rest.timestamps import parse_epoch

MAX_SKEW = 15 * 60
#: The two parts of an error message: what went wrong, and what to do about it.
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
_CHECK_FIREWALL = "The usual cause is the account's firewall: try an allowed network or a private endpoint."
_SIGN_IN = "Sign in: run 'az login', use a SAS URL, set AZURE_STORAGE_KEY, or try --auth device-code."
_WITHOUT_SMART = "Choose another tier; to copy or restore a Smart blob, give it another tier first."
_MISSING_RIGHT_CODES = (
    "AuthorizationFailure",
    "AuthorizationPermissionMismatch",
    "AuthorizationResourceTypeMismatch",
    "AuthorizationServiceMismatch",
)
#: Where to cut off the detail of a signature error. The rest repeats the request as the service saw it, which
#: can hold a customer-provided encryption key.
_STRING_TO_SIGN = re.compile(r"(?i)(?:server used following )?string to sign")
_LONGEST_MESSAGE = 600
_ADVICE: dict[str, Advice] = {
    "BlobNotFound": ("The blob does not exist.", "Check the name; it may have been deleted."),
    "ContainerNotFound": ("The container does not exist.", "Check the name; it may have been deleted."),
    "ContainerAlreadyExists": ("A container of that name exists.", "Choose another name."),
    "BlobAlreadyExists": ("A blob of that name exists.", "Choose another name."),
    "InvalidBlobType": ("A blob of another type has that name.", "Delete it first."),
    "SourceConditionNotMet": (
        "The source of the copy changed in the meantime.",
        "Look at it again and retry.",
    ),
    "TargetConditionNotMet": ("The destination changed in the meantime.", "Look at it again and retry."),
    "PendingCopyOperation": ("The service is still copying to the blob.", "Wait for that to finish."),
    "LeaseLost": ("The lease has ended.", "Try again without a lease id."),
    "InfiniteLeaseDurationRequired": ("A copy cannot replace a blob with a timed lease.", "Break the lease."),
    "BlobArchived": ("The blob is archived.", "Rehydrate it first."),
    "BlobBeingRehydrated": ("The blob is being rehydrated.", "Wait for that to finish."),
    "BlobImmutableDueToPolicy": ("A retention policy protects the blob.", "Wait, or remove the policy."),
    "BlobImmutableDueToLegalHold": ("A legal hold protects the blob.", "Clear the hold first."),
    "BlobUsesCustomerSpecifiedEncryption": (
        "The blob is encrypted with a customer key or an encryption scope, and the request lacked it.",
        "Supply the key if it has one. For a scope, refresh and try again.",
    ),
    "SnapshotsPresent": ("The blob has snapshots.", "Delete them too, or first."),
    "ConditionNotMet": ("The blob changed in the meantime.", "Look at it again and retry."),
    "LeaseIdMissing": ("The blob is leased.", "Supply its lease id, or break the lease."),
    "LeaseIdMismatchWithBlobOperation": ("That is not the blob's lease id.", "Check it, or break the lease."),
    "LeaseNotPresentWithBlobOperation": ("The blob is no longer leased.", "Try again without a lease id."),
    "ServerBusy": ("The service is throttling this account.", "Try again shortly."),
    "OperationTimedOut": ("The service ran out of time for this request.", "Try again shortly."),
    "KeyBasedAuthenticationNotPermitted": (
        "This account has key access disabled, which also rules out a SAS signed with a key.",
        "Sign in with Entra ID: --auth cli or --auth device-code.",
    ),
}


def explain(
    reply: Reply, operation: Operation, credential: Credential, host: str, is_to_smart: bool = False
) -> BlobError:
    """The error for a reply that is not a success, with its cause and a next step.

    `is_to_smart` is for a request that sets the Smart tier.
    """
    fields = error_fields(reply.body)
    code = reply.headers.get("x-ms-error-code") or fields.get("Code", "")
    request_id = reply.headers.get("x-ms-request-id", "")
    if not (code or request_id or reply.headers.get("server", "").startswith(_SERVERS)):
        return foreign_reply(reply, host)
    message = _service_message(fields)
    said = (message or code or f"HTTP {reply.status}").rstrip(".")
    kind = ERROR_FOR_STATUS.get(reply.status, ServiceError)
    if code == "PublicAccessNotPermitted":
        kind, advice = Refused, ("This account does not allow anonymous access.", _SIGN_IN)
    elif code in _ADVICE:
        advice = _ADVICE[code]
    elif is_to_smart and reply.status in (400, 409):
        advice = _smart_refusal(said, reply, host)
    elif reply.status in (401, 403):
        advice = _refusal(code, said, reply, operation, credential)
    elif reply.status == 404 and isinstance(credential, Anonymous):
        # Private containers hide from anonymous readers, and that must not pass for a blob being gone.
        cause = f"Without signing in, you cannot {operation.verb} here: it is private, or does not exist."
        kind, advice = Refused, (cause, _SIGN_IN)
    else:
        advice = f"The service could not {operation.verb}: {said}.", _next_step(reply.status, code)
    return kind(*advice, status=reply.status, code=code, message=message, request_id=request_id)


def names_version(reply: Reply) -> bool:
    return b"x-ms-version" in reply.body or b"API version" in reply.body


def _smart_refusal(said: str, reply: Reply, host: str) -> Advice:
    if names_version(reply):
        return (
            f"Setting Smart takes service version {SMART_VERSION}, which {host} does not accept.",
            f"Emulators and older endpoints have no Smart. {_WITHOUT_SMART}",
        )
    return (
        f"The service refused a write that sets Smart: {said}.",
        "Smart takes a zone-redundant general-purpose v2 account, and some accounts do not let a blob "
        f"return to it from another tier. {_WITHOUT_SMART}",
    )


def version_is_pinned(call: Call, pinned: str) -> InvalidInput:
    """The error for a call that needs a newer service version than the user allows."""
    what = "Setting Smart" if sets_smart(call) else "This request"
    return InvalidInput(
        f"{what} takes service version {call.version}, and this connection sends none newer than {pinned}.",
        "Connect without --api-version, or the profile's api_version.",
    )


def _service_message(fields: dict[str, str]) -> str:
    """The message without its request id and time, then any detail, on one line and redacted."""
    message = fields.get("Message", "").split("\n")[0].strip()
    if culprit := fields.get("HeaderName") or fields.get("QueryParameterName"):
        message = f"{message} ({culprit})"
    detail = _STRING_TO_SIGN.split(fields.get("AuthenticationErrorDetail", ""), maxsplit=1)[0]
    parts = (message, fields.get("Reason", ""), detail)
    return " ".join(" ".join(redact(part)[:_LONGEST_MESSAGE] for part in parts).split())


def _next_step(status: int, code: str) -> str:
    if status == 501:
        return "This endpoint, probably an emulator, lacks that feature."
    return "Try again shortly." if is_transient(status, code) else "Check the values and retry."


def foreign_reply(reply: Reply, host: str) -> BadReply:
    """The error for a reply that did not come from Blob Storage, such as a proxy's.

    Such a reply has no error code, no request ID and none of the service's Server headers.
    """
    if 300 <= reply.status < 400:
        return BadReply(
            f"{host} answered with a redirect, which is never followed with credentials.",
            "Use the account's own address.",
        )
    title = re.search(rb"(?i)<title>([^<]+)</title>", reply.body[:8192])
    page = f" with the web page '{title[1].decode(errors='replace').strip()[:120]}'" if title else ""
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
    return _scope_gap(sas, operation) or _permission_gap(sas, operation)


def _scope_gap(sas: Sas, operation: Operation) -> Advice | None:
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
    return None


def _permission_gap(sas: Sas, operation: Operation) -> Advice | None:
    for letter in operation.sas_letter:
        if sas.lacks(letter):
            return (
                f"The SAS cannot {operation.verb}: it lacks the '{letter}' ({_LETTERS[letter]}) permission.",
                f"It grants '{sas.permissions}'; ask for one that adds '{letter}'.",
            )
    return None


def missing_role(operation: Operation) -> Advice:
    if operation == READ_ACCOUNT:
        return (
            f"None of the Storage Blob Data roles allows you to {operation.verb}.",
            "Ask for a role with the Microsoft.Storage/storageAccounts actions blobServices/getInfo/action "
            "(account information) and blobServices/read (service properties).",
        )
    role = (
        "Storage Blob Delegator" if operation.role == "Delegator" else f"Storage Blob Data {operation.role}"
    )
    where = " on the account" if operation.level == "service" else ""
    return (
        f"You need the {role} role{where} to {operation.verb}.",
        "A new role takes minutes to apply, and a condition on it can exclude this blob. "
        "Subscription Owner or Contributor gives no access to data.",
    )


def _refusal(code: str, said: str, reply: Reply, operation: Operation, credential: Credential) -> Advice:
    """The cause of a 401 or 403, and what to do. `said` is the service's own account of it."""
    # Azurite says AuthorizationFailure for a bad signature; Azure keeps that code for its network rules.
    if code == "AuthorizationFailure" and reply.headers.get("server", "").startswith("Azurite"):
        code = "AuthenticationFailed"
    refused = f"The service refused to {operation.verb}: {said}."
    if sas := credential.sas:
        if proven := _shown_by_sas(code, reply, operation, sas):
            return f"{proven[0]} The service says: {said}.", proven[1]
        if sas.bound_user and (about_user := _about_bound_user(code, reply, sas.bound_user, credential)):
            return f"{refused} {about_user[0]}", about_user[1]
        return refused, _what_to_check_in_sas(code, operation, sas)
    if code == "AuthorizationFailure":
        return refused, _CHECK_FIREWALL
    if isinstance(credential, Anonymous):
        return f"Without signing in, you cannot {operation.verb} here: {said}.", _SIGN_IN
    if code == "AuthorizationPermissionMismatch" and credential.is_bearer:
        return missing_role(operation)
    if code == "AuthenticationFailed" and isinstance(credential, SharedKey):
        if abs(skew := clock_skew(reply)) > MAX_SKEW - 60:
            return describe_skew(skew)
        return (
            f"The service did not accept the account key for {credential.account}: {said}.",
            "The key may be mistyped, rotated, or another account's. Copy it again.",
        )
    if credential.is_bearer and (reply.status == 401 or code == "AuthenticationFailed"):
        return (
            f"The service did not accept the Entra token: {said}.",
            "Sign in again, naming the account's tenant with --tenant.",
        )
    return refused, "Check the account's and the container's settings."


def _about_bound_user(code: str, reply: Reply, user: str, credential: Credential) -> Advice | None:
    """What a refusal may have to do with the SAS being for one user only."""
    bound = f"The SAS works only for the user with object ID {user} (sduoid)"
    sign_in = "Sign in as that user, with 'az login' or --auth device-code, or ask for a SAS of your own."
    if not isinstance(credential, UserBoundSas):
        return f"{bound}, and was sent without a sign-in.", sign_in
    signed_in = credential.user.object_id
    if signed_in and signed_in.lower() != user.lower():
        return f"{bound}, and you are {signed_in} ({credential.user.identity}).", sign_in
    if code == "CannotVerifyCopySource":
        return f"{bound}, and a copy's source cannot carry a sign-in.", "Copy with a role or another SAS."
    if reply.status == 401:
        return f"{bound}.", "Sign in again, naming that user's tenant with --tenant."
    return None


def _shown_by_sas(code: str, reply: Reply, operation: Operation, sas: Sas) -> Advice | None:
    """A cause that the code states, or that the token's fields prove and the code agrees with."""
    if code == "AuthorizationSourceIPMismatch":
        return (
            f"The SAS works only from {sas.fields.get('sip', 'other addresses')} (sip).",
            "Connect from there, or ask for one without that limit.",
        )
    if code == "AuthorizationProtocolMismatch":
        return "The SAS works only over HTTPS (spr).", "Use an https:// URL."
    if code != "AuthenticationFailed" and code not in _MISSING_RIGHT_CODES:
        return None
    now = datetime.fromtimestamp(time.time() - clock_skew(reply), UTC)
    if sas.expires and sas.expires <= now:
        return f"The SAS expired on {sas.expires:%Y-%m-%d %H:%M} UTC.", "Ask for a new one."
    if sas.starts and sas.starts > now:
        return f"The SAS is not valid before {sas.starts:%Y-%m-%d %H:%M} UTC.", "Wait, or ask for a new one."
    if code in ("AuthenticationFailed", "AuthorizationFailure"):
        return _scope_gap(sas, operation)
    return sas_gap(sas, operation)


def _what_to_check_in_sas(code: str, operation: Operation, sas: Sas) -> str:
    if code == "AuthorizationFailure":
        if addresses := sas.fields.get("sip"):
            return (
                f"The SAS works only from {addresses} (sip), which may be the cause. "
                "So may the account's firewall."
            )
        return _CHECK_FIREWALL
    if code == "AuthorizationPermissionMismatch":
        needed = f"This takes the '{operation.sas_letter}' permission."
        if "skoid" in sas.fields:
            return f"{needed} Check the roles of whoever signed the SAS."
        if "si" in sas.fields:
            return f"{needed} Check the stored access policy '{sas.fields['si']}'."
        return f"{needed} Ask whoever made the SAS what it allows."
    if code != "AuthenticationFailed":
        return "Check the account's and the container's settings."
    if "si" in sas.fields:
        return (
            f"Check that the stored access policy '{sas.fields['si']}' exists and has not expired, "
            "or ask for a new SAS."
        )
    if not sas.has_whole_signature:
        return (
            f"A whole signature has {SIGNATURE_LENGTH} characters, and this one does not. Copy the SAS again."
        )
    return f"Check that the SAS is unchanged and is for this {sas.scope}, or ask for a new one."
