"""Who may ask, how often, and with how large a body. It stands before every route."""

import base64
import binascii
import hmac
import ipaddress
import time
from collections import Counter
from dataclasses import dataclass, field

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gridmargin.server.replies import Refusal

TOKEN = "GRIDMARGIN_TOKEN"
# Judgements. Ten years of quarter-hours fit into one body as CSV.
LARGEST_BODY = 10_000_000  # bytes
WRITES_AT_ONCE = 4  # a write may wait for a zone's run, and must leave threads for the reads
_MINUTE = 60
_HEADERS = [
    (b"x-content-type-options", b"nosniff"),
    (b"x-frame-options", b"DENY"),
    (b"cache-control", b"no-store"),
]


@dataclass(frozen=True)
class Access:
    token: str = field(default="", repr=False)  # without one, every write is refused
    open_reads: bool = True  # for requests that name this machine
    reads_per_minute: int = 1200  # from each address
    writes_per_minute: int = 120  # likewise, and as many wrong tokens


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access
        self._counts: Counter[tuple[str, str]] = Counter()
        self._since, self._writing = time.monotonic(), 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        if scope["type"] != "http" or scope["path"] == "/healthz":
            return await self._app(scope, receive, send)
        writes = scope["method"] not in ("GET", "HEAD", "OPTIONS")
        try:
            self._admit(scope, writes)
            self._writing += writes
            try:
                await self._app(scope, await _buffered(scope, receive) if writes else receive, send_guarded)
            finally:
                self._writing -= writes
        except Refusal as refusal:
            await refusal.response()(scope, receive, send_guarded)

    def _admit(self, scope: Scope, writes: bool) -> None:
        access, headers, client = self._access, Headers(scope=scope), (scope.get("client") or ("",))[0]
        if time.monotonic() - self._since >= _MINUTE:
            self._counts, self._since = Counter(), time.monotonic()
        self._count(client, "writes" if writes else "reads")
        # Another name for this machine may be a foreign site's, pointed here to read through a browser.
        name, colon, port = (host := headers.get("host", "")).rpartition(":")
        if not writes and access.open_reads and is_loopback(name if colon and port.isdigit() else host):
            return
        self._count(client, "wrong tokens", 0)
        given = _token(headers.get("authorization", ""), writes)
        if not (access.token and hmac.compare_digest(given, access.token.encode())):
            self._count(client, "wrong tokens", bool(given))
            how = "Send the token as a bearer token." if access.token else f"The server has no {TOKEN}."
            raise Refusal(401, how, {"WWW-Authenticate": "Bearer" if writes else 'Basic realm="gridmargin"'})
        if writes and self._writing >= WRITES_AT_ONCE:
            raise Refusal(429, f"The limit is {WRITES_AT_ONCE} writes at a time.", {"Retry-After": "5"})

    def _count(self, client: str, kind: str, more: int = 1) -> None:
        limit = self._access.reads_per_minute if kind == "reads" else self._access.writes_per_minute
        if self._counts[client, kind] >= limit:
            wait = int(self._since + _MINUTE - time.monotonic()) + 1
            raise Refusal(429, f"The limit is {limit:,} {kind} a minute.", {"Retry-After": str(wait)})
        self._counts[client, kind] += more


def _token(authorization: str, writes: bool) -> bytes:
    """A browser gives it as a password, and then repeats it for any site: so that serves for reads only."""
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() == "basic" and not writes:
        try:
            return base64.b64decode(credentials).partition(b":")[2]
        except (binascii.Error, ValueError):
            return b""
    return credentials.strip().encode("latin-1") if scheme.lower() == "bearer" else b""


async def _buffered(scope: Scope, receive: Receive) -> Receive:
    """Reads the whole body, since a chunked one does not state its length."""
    too_large = Refusal(413, f"The limit is {LARGEST_BODY:,} bytes a request.", {"Connection": "close"})
    if int(Headers(scope=scope).get("content-length", 0)) > LARGEST_BODY:
        raise too_large
    body = bytearray()
    message: Message = {"more_body": True}
    while message.get("more_body"):
        message = await receive()
        body += message.get("body", b"")
        if len(body) > LARGEST_BODY:
            raise too_large
    waiting = [{**message, "body": bytes(body)}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay
