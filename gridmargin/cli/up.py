"""`gridmargin up`: Airflow, MLflow and the pages on this machine."""

import os
import signal
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from gridmargin.cli.options import HERE, Home
from gridmargin.cli.serve import PORT

if TYPE_CHECKING:
    from gridmargin.launch.local import Stack

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def up(
    home: Home = HERE,
    airflow_port: Annotated[int, typer.Option(min=1, max=65535, help="Airflow's port on loopback.")] = 8080,
    mlflow_port: Annotated[int, typer.Option(min=1, max=65535, help="MLflow's port on loopback.")] = 5000,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help=f"The pages' port; by default {PORT}, or a free one.")
    ] = None,
    tasks: Annotated[int, typer.Option(min=1, max=64, help="How many tasks may run at a time.")] = 2,
    dags_folder: Annotated[
        bool, typer.Option("--dags-folder", help="Only print where the DAGs are, for your own Airflow.")
    ] = False,
) -> None:
    """Run the schedule in Airflow, with an MLflow server and the pages, on loopback. Ctrl-C stops all."""
    from gridmargin.home.config import sift_zones
    from gridmargin.home.paths import airflow_folder
    from gridmargin.launch import local
    from gridmargin.launch.processes import ServiceError
    from monitoring.tracking_database import prepare

    if dags_folder:
        print(local.dags_folder())
        return
    for fault in sift_zones(home)[1].values():
        print(f"{fault} That zone is left out until this is mended.", file=sys.stderr)
    own_mlflow = not os.environ.get("MLFLOW_TRACKING_URI")
    home, port = home.resolve(), port or local.free_port(PORT, (airflow_port, mlflow_port))
    stack = local.Stack(
        home, airflow_port, mlflow_port if own_mlflow else None, tasks, airflow_folder(home), port
    )
    # Under nohup, a hang-up stays ignored.
    heeded = [stop for stop in _STOPS if stop != signal.SIGHUP or signal.getsignal(stop) != signal.SIG_IGN]
    before = {stop: signal.signal(stop, _interrupt) for stop in heeded}
    try:
        print("Starting Airflow and MLflow; this takes about a minute.", flush=True)
        with local.running(stack, prepare) as processes:
            try:
                print(_welcome(stack), flush=True)
                processes.wait_for(lambda: False, "a signal to stop")
            finally:
                _ignore_stops()
    except KeyboardInterrupt:
        print("Stopped.")
    except ServiceError as error:
        print(f"{error} Everything else has been stopped.", file=sys.stderr)
        raise typer.Exit(1) from None
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)


def _interrupt(*_: object) -> None:
    _ignore_stops()
    raise KeyboardInterrupt


def _ignore_stops() -> None:
    """A second Ctrl-C must not cut the stopping short and leave processes behind."""
    for stop in _STOPS:
        signal.signal(stop, signal.SIG_IGN)


def _welcome(stack: "Stack") -> str:
    from gridmargin.launch.local import USER

    # Only a person sees the password: redirected output is somebody's log.
    password = f"password {stack.password()}" if sys.stdout.isatty() else f"password in {stack.password_file}"
    return (
        f"  Pages    {stack.page_url}\n"
        f"  Airflow  {stack.airflow_url}  user {USER}, {password}\n"
        f"  MLflow   {stack.mlflow_url or 'the one that MLFLOW_TRACKING_URI names'}\n"
        f"  Logs     {stack.folder / 'services'}\n"
        "The schedule is running. Ctrl-C stops it."
    )
