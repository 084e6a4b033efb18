"""Get Blob and Get Blob Properties."""

import re

from blobtui.demo import guards
from blobtui.demo.calls import Call, Reply
from blobtui.demo.content import GeneratedStream
from blobtui.demo.describe import blob_headers, write_headers
from blobtui.demo.errors import Refusal, bad_header


def get_blob(call: Call) -> Reply:
    blob = call.blob()
    guards.check_customer_key(call, blob)
    guards.check_lease(call, blob, required=False)
    guards.check_tag_condition(call, blob)
    if not guards.is_as_expected(call, blob):
        raise Refusal("ConditionNotMet")
    if not guards.is_news(call, blob):
        return Reply(304, {**write_headers(blob), "x-ms-error-code": "ConditionNotMet"})
    base = call.history().base
    # Compared by ID, since a virtual blob is a new object at every look-up.
    is_base = base is not None and (blob.snapshot, blob.version_id) == (None, base.version_id)
    headers = blob_headers(blob, call.now, is_base=is_base, hns=call.account.hns)
    if call.method == "HEAD":
        return Reply(200, headers)
    guards.check_online(blob)
    span = _range(call, blob.size)
    start, stop = span or (0, blob.size)
    if span:
        headers["Content-Range"] = f"bytes {start}-{stop - 1}/{blob.size}"
        headers["Content-Length"] = str(stop - start)
        # Content-MD5 would claim to describe the range, so the whole blob's moves aside.
        if "Content-MD5" in headers:
            headers["x-ms-blob-content-md5"] = headers.pop("Content-MD5")
    content = blob.content
    body = content[start:stop] if isinstance(content, bytes) else GeneratedStream(content, start, stop)
    return Reply(206 if span else 200, headers, body)


def _range(call: Call, size: int) -> tuple[int, int] | None:
    header = "x-ms-range" if "x-ms-range" in call.headers else "range"
    if header not in call.headers:
        return None
    match = re.fullmatch(r"bytes=(\d+)-(\d*)", call.headers[header])
    if match is None or (match[2] and int(match[2]) < int(match[1])):
        raise bad_header(header, call.headers[header])
    if int(match[1]) >= size:
        raise Refusal("InvalidRange", {"Content-Range": f"bytes */{size}"})
    return int(match[1]), min(int(match[2]) + 1, size) if match[2] else size
