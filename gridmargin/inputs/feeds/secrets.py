"""Secrets come from the environment, and are taken out of whatever is logged, shown or kept."""

import html
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from urllib.parse import quote, quote_plus

from forecasting.core.errors import InputError

_requesting = ContextVar("requesting", default=False)

# httpx logs each URL, and httpcore each reply's headers. Others who use them in this process still may.
for _name in ("httpx", *(f"httpcore.{part}" for part in ("connection", "http11", "http2", "proxy", "socks"))):
    logging.getLogger(_name).addFilter(lambda record: not _requesting.get())


@contextmanager
def unlogged() -> Iterator[None]:
    before = _requesting.set(True)
    try:
        yield
    finally:
        _requesting.reset(before)


class Secrets:
    """Remembers what it has handed out, so as to recognise it later."""

    def __init__(self) -> None:
        self._spellings: set[bytes] = set()

    def get(self, variable: str) -> str:
        if not (secret := os.environ.get(variable, "").strip()):
            # A name that does not look like one may be the secret itself, pasted in the wrong place.
            shown = variable if re.fullmatch(r"[A-Z_]+\d{0,2}[A-Z_]*", variable) else "that it names"
            raise InputError(f"the environment variable {shown} is not set.")
        if not (secret.isascii() and secret.isprintable()):
            raise InputError(f"the environment variable {variable} holds a line break or is not ASCII.")
        echoes = (quote(secret, safe=""), quote_plus(secret), html.escape(secret), secret.replace("/", "\\/"))
        # Of a signed URL, a server echoes the parts.
        parts = re.findall(r"[^/?&=]{16,}", secret.split("/", 3)[-1]) if "://" in secret else []
        self._spellings |= {spelling.encode() for spelling in (secret, *echoes, *parts)}
        return secret

    def fill(self, template: str, *, is_url: bool = False) -> str:
        """Replace each ${NAME}. Within a URL, the secret is percent-encoded."""

        def secret(found: re.Match[str]) -> str:
            return quote(self.get(found[1]), safe="") if is_url and found.start() else self.get(found[1])

        return re.sub(r"\$\{(\w+)\}", secret, template)

    def conceal(self, data: bytes, shortest: int = 1) -> bytes:
        for spelling in sorted(self._spellings, key=len, reverse=True):
            if len(spelling) >= shortest:
                data = data.replace(spelling, b"***")
        return data
