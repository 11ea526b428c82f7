"""How long `gridmargin serve` takes to answer for 100 zones, at rest and while a run is writing.

The zones are copies of a demo home's, each with an open alert. Times are those of whole requests on loopback.
"""

import argparse
import datetime as dt
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil

from benchmarks.clones import clone_journal
from gridmargin.home import paths
from gridmargin.home.config import FILE_NAME, load_zone, load_zones
from gridmargin.home.journal.incidents import IncidentBook
from monitoring.alerts import Condition, reconcile

ROUTES = ("/", "/api/v1/zones", "/zones/z0", "/api/v1/zones/z0/forecast", "/metrics")
COMMAND = [sys.executable, "-c", "from gridmargin.cli import main; main()"]


def multiply(demo: Path, home: Path, count: int) -> None:
    """Stored files are never changed in place, so the copies can be links."""
    first, text = load_zone(demo, "demo"), (demo / FILE_NAME).read_text().partition("[zones.demo]")[2]
    tables = (
        f"[zones.z{number}]" + text.replace("zones.demo", f"zones.z{number}") for number in range(count)
    )
    (home / FILE_NAME).write_text("".join(tables))
    clone_journal(demo, "demo", home, [zone.name for zone in load_zones(home)])
    for zone in load_zones(home):
        for folder in (paths.store_folder, paths.reports_folder, paths.checks_folder):
            shutil.copytree(
                folder(demo, first), folder(home, zone), copy_function=lambda a, b: Path(b).hardlink_to(a)
            )
        short = [Condition("shortfall", "supply", "Short.")]
        reconcile(IncidentBook(home), zone.name, short, ["shortfall"], dt.datetime.now(dt.UTC))


def measure(client: httpx.Client, server: psutil.Process, route: str, repeats: int) -> str:
    walls, before = [], sum(server.cpu_times()[:2])
    for _ in range(repeats):
        began = time.perf_counter()
        client.get(route).raise_for_status()
        walls.append(1000 * (time.perf_counter() - began))
    processor = 1000 * (sum(server.cpu_times()[:2]) - before) / repeats
    return f"{statistics.median(walls):.0f} | {max(walls):.0f} | {processor:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("demo", type=Path, help="a home made by `gridmargin demo`")
    parser.add_argument("--zones", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=10)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.demo.parent) as home:
        multiply(options.demo, Path(home), options.zones)
        serve, run = ([*COMMAND, name, "--home", home] for name in ("serve", "run"))
        with subprocess.Popen([*serve, "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
            assert server.stdout
            address, run_process = server.stdout.readline().split()[1].rstrip("."), None
            client, process = (
                httpx.Client(base_url=address, timeout=60, trust_env=False),
                psutil.Process(server.pid),
            )
            try:
                print("| Route | While | Median, ms | Slowest | CPU |\n| --- | --- | ---: | ---: | ---: |")
                for state in ("at rest", "a run writes"):
                    for route in ROUTES:
                        client.get(route)
                        print(f"| `{route}` | {state} | {measure(client, process, route, options.repeats)} |")
                    run_process = run_process or subprocess.Popen(
                        [*run, "--reissue"], stdout=subprocess.DEVNULL
                    )
                    while not (Path(home) / "forecasts").exists() and run_process.poll() is None:
                        time.sleep(0.1)
            finally:
                for child in filter(None, (server, run_process)):
                    child.terminate()
                    child.wait()


if __name__ == "__main__":
    main()
