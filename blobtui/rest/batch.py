"""Blob Batch: up to 256 calls in one request, each with its own result."""

import re
import uuid

import httpx

from blobtui.model.address import container_path
from blobtui.model.errors import BlobError
from blobtui.rest.calls import Call, Reply
from blobtui.rest.documents import malformed
from blobtui.rest.health import loop_time
from blobtui.rest.pipeline import Pipeline
from blobtui.rest.refusals import explain

MAX_PARTS = 256
_CONTENT_ID = re.compile(rb"(?im)^content-id: *<?(\d{1,6})")
_STATUS = re.compile(rb"HTTP/1\.[01] (\d{3})")


async def send_batch(pipeline: Pipeline, container: str, parts: list[Call]) -> list[int | BlobError]:
    """Send calls as one batch, and return each one's status or error, in order.

    Raises when the batch as a whole is refused.
    """
    boundary = f"batch_{uuid.uuid4()}"
    await pipeline.credential.prepare()
    body = "".join(_encode(pipeline, boundary, number, part) for number, part in enumerate(parts))
    call = Call(
        parts[0].operation,
        "POST",
        container_path(container),
        {"restype": "container", "comp": "batch"},
        {"Content-Type": f"multipart/mixed; boundary={boundary}"},
        f"{body}--{boundary}--\r\n".encode(),
        # A part carries no version, so the batch has to have the newest that any part needs.
        version=max((part.version for part in parts if part.version), default=None),
    )
    replies = parse_batch(await pipeline.send(call))

    def outcome(reply: Reply | int | None) -> int | BlobError:
        if reply is None:
            missing = malformed("the batch reply has no part for this blob")
            missing.uncertain = True
            return missing
        if isinstance(reply, int):
            return reply
        error = explain(reply, call.operation, pipeline.credential, pipeline.endpoint.host)
        error.uncertain = error.transient
        pipeline.health.failed(True, error, loop_time())
        return error

    if None in replies and isinstance(rejection := outcome(replies[None]), BlobError):
        raise rejection
    return [outcome(replies.get(number)) for number in range(len(parts))]


def _encode(pipeline: Pipeline, boundary: str, number: int, part: Call) -> str:
    headers = {**part.headers, "Content-Length": "0"}
    target = pipeline.authorize(part, part.query, headers)
    lines = "".join([f"{name}: {value}\r\n" for name, value in headers.items()])
    return (
        f"--{boundary}\r\nContent-Type: application/http\r\nContent-Transfer-Encoding: binary\r\n"
        f"Content-ID: {number}\r\n\r\n{part.method} {target} HTTP/1.1\r\n{lines}\r\n"
    )


def parse_batch(reply: Reply) -> dict[int | None, Reply | int]:
    """Read a batch's reply by Content-ID: a status for each success, and the whole reply for each failure."""
    boundary = re.search(r'boundary="?([^";\s]+)', reply.headers.get("content-type", ""))
    parts: dict[int | None, Reply | int] = {}
    for part in reply.body.split(b"--" + boundary[1].encode())[1:] if boundary else []:
        envelope, _, message = part.partition(b"\r\n\r\n")
        if not (status := _STATUS.match(message)):
            continue
        number = _CONTENT_ID.search(envelope)
        result: Reply | int = int(status[1])
        if int(status[1]) >= 300:
            head, _, body = message.partition(b"\r\n\r\n")
            lines = [line.partition(b":") for line in head.split(b"\r\n")[1:] if line]
            headers = httpx.Headers([(name, value.strip()) for name, _, value in lines])
            result = Reply(int(status[1]), headers, body.strip())
        parts[int(number[1]) if number else None] = result
    return parts
