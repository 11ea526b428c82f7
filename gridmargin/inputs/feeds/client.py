"""HTTP for one source during one fetch: paced, retried, bounded in time and size, and silent on secrets."""

import email.utils
import re
import threading
import time
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TypeVar

import httpx
import tenacity

from forecasting.core.errors import InputError
from gridmargin.home.replies import Reply
from gridmargin.home.source_basics import Remote
from gridmargin.inputs.feeds.secrets import Secrets, unlogged
from gridmargin.inputs.files import NoData, Payload, limits
from gridmargin.inputs.files.source import quoted

Result = TypeVar("Result")

SLOWEST_REPLY = 5  # time-outs for a whole reply, so that a trickle ends too
UNMISTAKABLE = 12  # a shorter secret might also be part of a number, so it stays in the body that is parsed
# Open-Meteo reports these under HTTP 200 too, after whatever it has sent so far.
_BROKEN_STREAM = b"Unexpected error while streaming data"
_NO_SUCH_RUN = rb"modelRunUnavailable|model run is not available"


class Missing(InputError):
    """HTTP 404, which some services answer for a period without data."""


class Deferred(InputError):
    """A request that can wait was not made, to spare a quota."""


class Unavailable(InputError):
    """The service is down, limits us or refuses our token: for now, asking for other periods is no use."""


class _Passing(Unavailable):
    """A fault that is worth another attempt."""

    def __init__(self, message: str, wait: float = 0) -> None:
        super().__init__(message)
        self.wait = wait


class Client:
    def __init__(self, settings: Remote) -> None:
        self.secrets = Secrets()
        self._settings = settings
        self._replies: list[Reply] = []
        self._stopped = threading.Event()
        self._next_request: dict[str, float] = {}
        self._lost_seconds = 0.0

    def get(
        self,
        name: str,
        url: str,
        parameters: Mapping[str, str] | None = None,
        token: Mapping[str, str] | None = None,
        headers: Mapping[str, str] | None = None,
        cost: float = 1,
    ) -> Payload:
        """The body of a successful reply. Messages call it `name`, and never quote the URL.

        `cost` is how many requests it counts as, for the pace.
        """

        def attempt() -> Payload:
            self._await_turn(name, url, cost)
            return self._attempt(name, url, parameters or {}, token or {}, headers or {})

        return self.persist(attempt, _Passing)

    def persist(self, action: Callable[[], Result], fault: type[Exception]) -> Result:
        """Repeat after `fault` with exponential back-off, while attempts and patience last."""
        settings = self._settings
        backoff = tenacity.wait_exponential(settings.backoff_seconds) + tenacity.wait_random(
            0, settings.backoff_seconds / 2
        )

        def wait(state: tenacity.RetryCallState) -> float:
            error = state.outcome.exception() if state.outcome else None
            return max(backoff(state), error.wait if isinstance(error, _Passing) else 0)

        def stop(state: tenacity.RetryCallState) -> bool:
            patience = settings.patience_seconds - self._lost_seconds
            return state.attempt_number >= settings.attempts or state.upcoming_sleep > patience

        def sleep(seconds: float) -> None:
            self._lost_seconds += seconds
            self._stopped.wait(seconds)

        retry = tenacity.retry_if_exception_type(fault)
        return tenacity.Retrying(sleep=sleep, stop=stop, wait=wait, retry=retry, reraise=True)(action)

    def take_replies(self) -> list[Reply]:
        """Those received since the last call."""
        replies, self._replies = self._replies, []
        return replies

    def close(self) -> None:
        """Also ends a wait in another thread."""
        self._stopped.set()
        if "_http" in vars(self):
            self._http.close()

    @cached_property
    def _http(self) -> httpx.Client:
        return httpx.Client(timeout=self._settings.timeout_seconds, headers={"User-Agent": "gridmargin"})

    def _await_turn(self, name: str, url: str, cost: float) -> None:
        limit = url if self._settings.limited_per_address else ""
        if self._stopped.wait(max(self._next_request.get(limit, 0) - time.monotonic(), 0)):
            raise Unavailable(f"{name} was interrupted.")
        self._next_request[limit] = time.monotonic() + cost * 60 / self._settings.requests_per_minute

    def _attempt(
        self,
        name: str,
        url: str,
        parameters: Mapping[str, str],
        token: Mapping[str, str],
        headers: Mapping[str, str],
    ) -> Payload:
        started = time.monotonic()
        try:
            response, body = self._exchange(name, url, {**parameters, **token}, headers)
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError, UnicodeError):
            raise InputError(f"{name} has an address or a header that cannot be sent.") from None
        except httpx.HTTPError as error:
            self._lost_seconds += time.monotonic() - started
            raise _Passing(f"{name} {self._describe(error)}.") from None
        concealed = self.secrets.conceal(body)
        self._replies.append(Reply(parameters, response.status_code, concealed))
        if re.search(_NO_SUCH_RUN, body[-1000:]):
            raise NoData(f"{name}: the service does not have that run.")
        if response.is_success and _BROKEN_STREAM in body[-1000:]:
            raise _Passing(f"{name} broke off its reply with an error.")
        if response.is_success:
            return Payload(name, self.secrets.conceal(body, UNMISTAKABLE))
        message = f"{name} answered HTTP {response.status_code}{explanation(concealed)}."
        if response.status_code in (408, 429) or response.is_server_error:
            self._lost_seconds += time.monotonic() - started
            raise _Passing(message, self._wait_asked_for(response, body))
        raise {401: Unavailable, 403: Unavailable, 404: Missing}.get(response.status_code, InputError)(
            message
        )

    def _exchange(
        self, name: str, url: str, query: Mapping[str, str], headers: Mapping[str, str]
    ) -> tuple[httpx.Response, bytes]:
        deadline, body = time.monotonic() + SLOWEST_REPLY * self._settings.timeout_seconds, bytearray()
        # A redirect would carry our headers, and any secret in them, to another server.
        request = self._http.stream(
            "GET", url, params=query or None, headers=headers, follow_redirects=not headers
        )
        with unlogged(), request as response:
            for chunk in response.iter_bytes():
                body += chunk
                limits.check(name, len(body), limits.PARSED_BYTES, "bytes")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("too slow")
        return response, bytes(body)

    def _describe(self, error: httpx.HTTPError) -> str:
        if isinstance(error, httpx.TimeoutException):
            return f"did not answer within {self._settings.timeout_seconds:g} seconds"
        if isinstance(error, httpx.ConnectError | httpx.ProxyError):
            return f"cannot be reached ({error})"
        if isinstance(error, httpx.TooManyRedirects):
            return "redirects without end"
        return "sent a reply that was cut off or damaged"

    def _wait_asked_for(self, response: httpx.Response, body: bytes) -> float:
        asked = response.headers.get("Retry-After", "").strip()
        if asked.isdecimal():
            return float(asked)
        if date := email.utils.parsedate_tz(asked):
            return email.utils.mktime_tz(date) - time.time()
        if response.status_code != 429:
            return 0
        # Open-Meteo names the limit that was reached.
        return 3600 if re.search(rb"(Hourly|Daily) API", body) else self._settings.limit_wait_seconds


def explanation(body: bytes) -> str:
    """What an error's body says, be it ENTSO-E's XML, JSON or a web page."""
    text = body[:100_000].decode(errors="replace")
    found = re.search(
        r'(?s)<text>(.*?)</text>|"(?:reason|message|msg|detail|error)"\s*:\s*"((?:[^"\\]|\\.)*)"', text
    )
    said = (found[1] or found[2] or "") if found else re.sub(r"<[^<>]*>", " ", text)
    return f": {quoted(said, 250)}" if said.strip() else ""
