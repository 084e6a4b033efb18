"""Serve an httpx handler on loopback, for clients that need a real socket."""

import contextlib
import socket
import socketserver
import ssl
import threading
from collections.abc import Callable, Iterator
from typing import BinaryIO

import httpx

Handler = Callable[[httpx.Request], httpx.Response]


class Reset(Exception):
    """Raise from a handler to close the connection with no reply."""


class Stall(Exception):
    """Raise from a handler to stay silent until the client hangs up or the server stops."""


class CutOff(Exception):
    """Raise from a handler to announce a whole body, send half of it and close."""

    def __init__(self, response: httpx.Response) -> None:
        super().__init__()
        self.response = response


class Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 1024

    def __init__(self, handler: Handler, tls: ssl.SSLContext | None) -> None:
        super().__init__(("127.0.0.1", 0), _Connection)
        self.handler = handler
        self.tls = tls
        self.port = self.server_address[1]
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        self.requests: list[httpx.Request] = []
        self.connections: set[socket.socket] = set()


@contextlib.contextmanager
def serve(handler: Handler, *, tls: ssl.SSLContext | None = None) -> Iterator[Server]:
    with Server(handler, tls) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
            # Idle and stalled connections are blocked in a read, which only a shutdown ends.
            for connection in server.connections.copy():
                with contextlib.suppress(OSError):
                    socket.socket.shutdown(connection, socket.SHUT_RDWR)


class _Connection(socketserver.BaseRequestHandler):
    server: Server

    def handle(self) -> None:
        connection = self.request
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Clients hang up and refuse certificates on purpose in these tests.
        with contextlib.suppress(OSError):
            if self.server.tls:
                connection = self.server.tls.wrap_socket(connection, server_side=True)
            self.server.connections.add(connection)
            try:
                with connection, connection.makefile("rb") as reader:
                    while self._exchange(connection, reader):
                        pass
            finally:
                self.server.connections.discard(connection)

    def _exchange(self, connection: socket.socket, reader: BinaryIO) -> bool:
        """Answer one request, and say whether the connection stays open."""
        request = _read_request(reader, self.server.url)
        if request is None:
            return False
        self.server.requests.append(request)
        try:
            response = self.server.handler(request)
        except Reset:
            return False
        except Stall:
            while reader.read(1):
                pass
            return False
        except CutOff as cut:
            body = b"".join(cut.response.stream)
            connection.sendall(_head(cut.response, len(body)) + body[: len(body) // 2])
            return False
        _send(connection, request, response)
        return request.headers.get("connection", "").lower() != "close"


def _read_request(reader: BinaryIO, origin: str) -> httpx.Request | None:
    words = reader.readline().split()
    if len(words) != 3:
        return None
    method, target, _ = words
    pairs = []
    while line := reader.readline().rstrip(b"\r\n"):
        name, _, value = line.partition(b":")
        pairs.append((name, value.strip(b" \t")))
    headers = httpx.Headers(pairs)
    if headers.get("transfer-encoding") == "chunked":
        body = _read_chunks(reader)
    else:
        length = int(headers.get("content-length", 0))
        body = reader.read(length)
        if len(body) < length:
            return None
    request = httpx.Request(
        method.decode("ascii"),
        origin + target.decode("latin-1"),
        headers=headers,
        stream=httpx.ByteStream(body),
        # httpx.URL collapses dot segments, so the target also travels as it was sent.
        extensions={"target": target},
    )
    request.read()
    return request


def _read_chunks(reader: BinaryIO) -> bytes:
    body = bytearray()
    while size := int(reader.readline().strip() or b"0", 16):
        body += reader.read(size)
        reader.readline()
    reader.readline()
    return bytes(body)


def _send(connection: socket.socket, request: httpx.Request, response: httpx.Response) -> None:
    # The stream, unlike .content, holds the bytes before any Content-Encoding is undone.
    chunks = [] if request.method == "HEAD" else response.stream
    if "content-length" in response.headers:
        length = int(response.headers["content-length"])
    else:
        chunks = [b"".join(chunks)]
        length = len(chunks[0])
    connection.sendall(_head(response, length))
    for chunk in chunks:
        connection.sendall(chunk)


def _head(response: httpx.Response, length: int) -> bytes:
    framing = (b"content-length", b"transfer-encoding")
    lines = [f"HTTP/1.1 {response.status_code} {response.reason_phrase}".encode()]
    lines += [name + b": " + value for name, value in response.headers.raw if name.lower() not in framing]
    lines.append(b"Content-Length: %d" % length)
    return b"\r\n".join(lines) + b"\r\n\r\n"
