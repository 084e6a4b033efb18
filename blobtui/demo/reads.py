"""The simulated Get Blob and Get Blob Properties."""

from blobtui.demo import conditions, encryption, guards
from blobtui.demo.blobs import SimulatedBlob
from blobtui.demo.calls import IncomingCall, OutgoingReply
from blobtui.demo.content import ContentStream, Sparse
from blobtui.demo.describe import blob_headers
from blobtui.demo.errors import Refusal
from blobtui.demo.formats import DAY

_SAS_OVERRIDES = {
    "rscc": "Cache-Control",
    "rscd": "Content-Disposition",
    "rsce": "Content-Encoding",
    "rscl": "Content-Language",
    "rsct": "Content-Type",
}


def get_blob(call: IncomingCall) -> OutgoingReply:
    blob = call.blob()
    encryption.check_read(call, blob)
    guards.check_lease(call, blob, required=False)
    conditions.check_read(call, blob)
    base = call.history().base
    # Compared by ID, since a virtual blob is a new object at every look-up.
    is_base = base is not None and blob.snapshot is None and blob.version_id == base.version_id
    headers = blob_headers(call, blob, is_base=is_base) | _sas_overrides(call)
    if "versionid" in call.query:
        # A lease belongs to the blob and not to a version, even the current one.
        headers = _without(headers, "x-ms-lease-")
    if call.method == "HEAD":
        return OutgoingReply(200, headers)
    guards.check_online(blob)
    blob.last_read = call.now
    if call.account.tracks_last_access and is_base and call.now - (blob.last_access or 0) >= DAY:
        blob.last_access = call.now  # only the first read of a day counts
    # Only Get Blob Properties reports the tier.
    headers = _without(_without(headers, "x-ms-access-tier"), "x-ms-smart-access-tier")
    span = call.byte_range(blob.size)
    if span is None:
        return OutgoingReply(200, headers, _read(blob, 0, blob.size))
    start, stop = span[0], min(span[1], blob.size)
    if start >= blob.size:
        raise Refusal("InvalidRange", {"Content-Range": f"bytes */{blob.size}"})
    headers["Content-Range"] = f"bytes {start}-{stop - 1}/{blob.size}"
    headers["Content-Length"] = str(stop - start)
    # Content-MD5 would claim to describe the range, so the whole blob's gets another header.
    if "Content-MD5" in headers:
        headers["x-ms-blob-content-md5"] = headers.pop("Content-MD5")
    return OutgoingReply(206, headers, _read(blob, start, stop))


def _without(headers: dict[str, str], prefix: str) -> dict[str, str]:
    return {name: value for name, value in headers.items() if not name.startswith(prefix)}


def _read(blob: SimulatedBlob, start: int, stop: int) -> bytes | ContentStream:
    if isinstance(blob.content, bytes):
        return blob.content[start:stop]
    return ContentStream(Sparse.of(blob.content, blob.size), start, stop)


def _sas_overrides(call: IncomingCall) -> dict[str, str]:
    """The content headers that a service or user delegation SAS replaces in the reply."""
    if "sig" not in call.query or "sr" not in call.query:
        return {}
    return {header: call.query[field] for field, header in _SAS_OVERRIDES.items() if call.query.get(field)}
