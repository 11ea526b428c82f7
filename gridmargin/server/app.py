"""Puts the routes, the guard and the errors together, and runs them."""

import gc
import os
import socket
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles

from forecasting.core.errors import JournalError
from gridmargin import DamagedFile, Home, InputError, NotFound
from gridmargin.server import reads, writes
from gridmargin.server.guard import TOKEN, Access, Guard, is_loopback
from gridmargin.server.replies import REFUSALS, Refusal
from monitoring.page import STATIC

_STATUS = {
    NotFound: 404,
    DamagedFile: 503,
    JournalError: 503,
    InputError: 422,
    OSError: 503,
}  # the first that fits
_GRACE_SECONDS = 10


def create_app(home: Home, access: Access) -> FastAPI:
    # FastAPI's pages of documentation would fetch their scripts from another host.
    app = FastAPI(
        title="gridmargin", version=version("gridmargin"), docs_url=None, redoc_url=None, responses=REFUSALS
    )
    app.state.home = home
    app.include_router(reads.router)
    app.include_router(writes.router)
    app.mount("/static", StaticFiles(directory=STATIC))
    app.add_middleware(Guard, access=access)
    for kind in (*_STATUS, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    return app


def serve(home: Home, host: str, port: int, reads_per_minute: int, writes_per_minute: int) -> None:
    token, local = os.environ.get(TOKEN, "").strip(), is_loopback(host)
    if not (local or token):
        raise InputError(
            f"To serve on {host!r}, which other machines may reach, set {TOKEN} to a long secret."
        )
    home.status()  # refuses a folder that is no home, and spares the first reader the wait
    ipv6 = ":" in host
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ipv6 else socket.AF_INET)
    except OSError as error:
        raise InputError(f"Port {port} of {host} cannot be used: {error.strerror}.") from None
    address = f"http://{f'[{host}]' if ipv6 else host}:{listener.getsockname()[1]}"
    print(f"Serving {address}. " + ("Ctrl-C stops it." if token else f"Writes need {TOKEN}."), flush=True)
    app = create_app(home, Access(token, local, reads_per_minute, writes_per_minute))
    # No header may name the client, or it could dodge its limits; and no request is logged, with its query.
    settings = uvicorn.Config(
        app, log_level="warning", proxy_headers=False, ws="none", timeout_graceful_shutdown=_GRACE_SECONDS
    )
    gc.freeze()  # or every few requests would pay for a sweep through all that has been imported
    uvicorn.Server(settings).run([listener])


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        return Refusal(422, f"{'.'.join(map(str, fault['loc']))[:200]}: {fault['msg']}.").response()
    status = next(status for kind, status in _STATUS.items() if isinstance(error, kind))
    return Refusal(status, str(error)).response()
