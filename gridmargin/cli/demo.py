"""`gridmargin demo`: the whole day's work on a simulated zone."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridmargin.cli.options import Home, progress

if TYPE_CHECKING:
    from gridmargin.home.health import Health


def demo(
    home: Home = Path("demo-home"),
    drift: Annotated[
        bool, typer.Option("--drift", help="Make the load drift, to see an alarm come and go.")
    ] = False,
) -> None:
    """Create a simulated zone and do the whole day's work on it. Safe to repeat."""
    import pandas as pd

    from gridmargin.cli.summary import describe
    from gridmargin.home import paths
    from gridmargin.home.config import load_zone
    from gridmargin.jobs.ingest.demo_feed import DRIFT_DAYS, DRIFT_RATE
    from gridmargin.jobs.upkeep import demo as job

    print("Simulating load, weather and prices. No figure below is real.", flush=True)
    worked = list(job.demo(home, pd.Timestamp.now("UTC"), drift, progress))
    if drift:
        print(
            f"\nFrom {worked[0].day}, the load grew by {DRIFT_RATE:.0%} a day for {DRIFT_DAYS} days "
            f"and then stayed there. Nothing told the model.\n\n{_story(worked)}"
        )
    zone, where = load_zone(home, worked[-1].zone), shlex.quote(str(home))
    print(f"\n{describe(home, zone, worked[-1])}\n\nWhere to look next")
    places = {
        "The operator's page": paths.page_path(home, zone).absolute().as_uri(),
        "The forecasts": paths.forecasts_folder(home, zone),
        "Health": f"gridmargin status --home {where}",
        "The served pages": f"gridmargin serve --home {where}",
        "Airflow and MLflow": f"gridmargin up --home {where}",
    }
    if drift:
        places["Every alert"] = paths.alerts_folder(home) / "alerts.log"
    else:
        places["An alarm at work"] = (
            f"gridmargin demo --drift --home {shlex.quote(f'{home.absolute()}-drift')}"
        )
    print("\n".join(f"  {label:<21}{place}" for label, place in places.items()))


def _story(worked: Sequence["Health"]) -> str:
    from validation.figures import power

    lines, alarmed = [f"{'Issued':<12}{'Peak':>10}{'Daily margin':>15}  Monitor"], False
    for health in worked:
        monitor, peak = health.monitors["load"], health.peak
        state = "recovered" if alarmed else "quiet"
        if alarmed := monitor.alarm:
            state = f"ALARM since {monitor.since}: {monitor.cause}"
        margin = power(peak.covers["day"] - peak.median)
        lines.append(f"{health.day}  {power(peak.median):>10}{margin:>15}  {state}")
    return "\n".join(lines)
