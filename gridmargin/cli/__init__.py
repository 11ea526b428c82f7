"""The `gridmargin` command. Its modules import heavy libraries inside functions, so help is instant."""

import atexit
import codecs
import gc
import io
import os
import sys
from contextlib import nullcontext

import typer

from forecasting.core.errors import InputError
from gridmargin.cli import (
    alerts,
    backtest,
    check,
    demo,
    doctor,
    events,
    experts,
    forward,
    history,
    ingest,
    init,
    models,
    quarantine,
    read,
    recalibrate,
    report,
    run,
    serve,
    status,
    trades,
    up,
    upkeep,
)
from monitoring.activity import reporting

app = typer.Typer(
    help="Forecast load, and say how much power keeps the risk of running short below the limit.",
    epilog="Exit status: 0 done, 1 a check failed, 2 unusable input, 3 too little evidence (check).",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they print local variables, which may hold secrets
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    init.init,
    doctor.doctor,
    read.read,
    ingest.ingest,
    run.run,
    status.status,
    trades.order,
    history.history,
    history.statement,
    history.position,
    report.report,
    forward.forward,
    backtest.backtest,
    experts.experts,
    recalibrate.recalibrate,
    check.check,
    serve.serve,
    up.up,
    upkeep.replay,
    upkeep.prune,
    upkeep.backup,
    upkeep.restore,
):
    app.command()(command)
app.add_typer(models.app, name="models")
app.add_typer(trades.app, name="trades")
app.add_typer(quarantine.app, name="quarantine")
app.add_typer(events.app, name="events")
app.add_typer(alerts.app, name="alerts")


def main(arguments: list[str] | None = None) -> None:
    # The matrices are small: threads would cost more than they gain, and zones run side by side.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # The libraries make a million lasting objects, which Python would search for cycles again and again, and
    # once more at exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # names have accents, whatever the locale
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding="utf-8" if is_ascii else None, errors="backslashreplace")
    words = sys.argv[1:] if arguments is None else arguments
    # These last for good, ask questions, or answer a program.
    is_quiet = words[:1] in (["up"], ["serve"], ["init"]) or "--json" in words
    try:
        with nullcontext() if is_quiet else reporting("Working"):
            app(arguments, prog_name="gridmargin")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"{error.filename}: {error.strerror}." if error.filename else error, file=sys.stderr)
        sys.exit(2)
