"""`gridmargin serve`: the pages and the HTTP API."""

from contextlib import suppress
from typing import Annotated

import typer

import gridmargin
from gridmargin.cli.options import HERE, Home

PORT = 8000


def serve(
    home: Home = HERE,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes any free one.")] = PORT,
    host: Annotated[
        str, typer.Option(help="The address. Beyond loopback, reads need the token too.")
    ] = "127.0.0.1",
    reads_per_minute: Annotated[int, typer.Option(min=1, help="The limit for each client address.")] = 1200,
    writes_per_minute: Annotated[int, typer.Option(min=1, help="The limit for each client address.")] = 120,
) -> None:
    """Serve the operator's pages, the HTTP API and the metrics. Writes need the token in GRIDMARGIN_TOKEN."""
    from gridmargin.server import app

    with suppress(KeyboardInterrupt):
        app.serve(gridmargin.Home(home), host, port, reads_per_minute, writes_per_minute)
