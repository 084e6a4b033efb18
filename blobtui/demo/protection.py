"""Immutability policies and legal holds."""

from blobtui.demo.blobs import Blob, Policy
from blobtui.demo.calls import Call, Reply
from blobtui.demo.errors import Refusal, bad_header
from blobtui.demo.formats import DAY

_UNTIL = "x-ms-immutability-policy-until-date"
_MODE = "x-ms-immutability-policy-mode"
_HOLD = "x-ms-legal-hold"
_MAX_RETENTION_DAYS = 146_000


def set_policy(call: Call) -> Reply:
    sent, until = call.required(_UNTIL), call.date(_UNTIL)
    if until is None or not call.now < until <= call.now + _MAX_RETENTION_DAYS * DAY:
        # The rule is documented; the choice of code is invented.
        raise bad_header(_UNTIL, sent)
    mode = call.headers.get(_MODE, "Unlocked").lower()
    if mode not in ("unlocked", "locked"):
        raise bad_header(_MODE, call.headers[_MODE])
    blob = _protectable_blob(call)
    since = call.date("if-unmodified-since")
    if since is not None and int(blob.modified) > since:
        raise Refusal("ConditionNotMet")
    if blob.policy and blob.policy.locked and (mode != "locked" or until < blob.policy.until):
        raise Refusal("ImmutabilityPolicyLocked")
    blob.policy = Policy(until, mode == "locked")
    return Reply(200, {_UNTIL: sent, _MODE: mode})


def delete_policy(call: Call) -> Reply:
    blob = _protectable_blob(call)
    if blob.policy and blob.policy.locked:
        raise Refusal("ImmutabilityPolicyDeleteOnLockedPolicy")
    blob.policy = None
    return Reply(200)


def set_legal_hold(call: Call) -> Reply:
    hold = call.required(_HOLD).lower()
    if hold not in ("true", "false"):
        raise bad_header(_HOLD, hold)
    _protectable_blob(call).legal_hold = hold == "true"
    return Reply(200, {_HOLD: hold})


def _protectable_blob(call: Call) -> Blob:
    blob = call.blob()
    if not call.container().version_immutability:
        raise Refusal("VersionLevelImmutabilityNotEnabled")
    return blob
