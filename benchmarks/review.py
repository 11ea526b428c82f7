"""A model review on French load: its verdicts and cost, the cost of logging, and the registered model."""

import argparse
import datetime as dt
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.pipeline.tables import QUANTILE_COLUMNS
from gridmargin.cli import main as gridmargin
from gridmargin.home.config import load_zone
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.zone_day import open_day
from gridmargin.jobs.report.report import report
from gridmargin.jobs.review.approval import promote
from gridmargin.jobs.review.logbook import log_days
from gridmargin.jobs.review.review import review
from gridmargin.jobs.verify.health import verify
from monitoring import tracking

DAY = dt.date(2019, 3, 4)
CONFIGURATION = """\
[zones.france]
timezone = "Europe/Paris"
country = "FR"
model = "additive"
horizon_days = {horizon}
perfect_weather = true
"""


@contextmanager
def timed(what: str) -> Iterator[None]:
    start = time.process_time()
    yield
    print(f"{what}: {time.process_time() - start:.2f} CPU seconds", flush=True)


def measure(data: Path, home: Path, horizon: int) -> None:
    home.mkdir(exist_ok=True)
    (home / "gridmargin.toml").write_text(CONFIGURATION.format(horizon=horizon))
    with suppress(SystemExit):
        gridmargin(["ingest", str(data / "france-2015-2019.parquet"), "--home", str(home)])
    zone, now = load_zone(home, None), pd.Timestamp.now("UTC")
    for offset, what in ((-1, "Logging the first day, with import and database"), (0, "Logging a day")):
        zone_day = open_day(home, zone, DAY + dt.timedelta(days=offset), now)
        entries = forecast(zone_day)
        report(zone_day, verify(zone_day, entries, now), entries, now)
        with timed(what):
            log_days(zone_day, now)
    with timed("The first review"):
        outcomes = review(zone_day, now)
    for outcome in outcomes:
        print(f"{outcome.model}: {outcome.status}. {outcome.reason}")
    forecast(zone_day := open_day(home, zone, DAY + dt.timedelta(days=7), now))
    with timed("The review a week later"):
        review(zone_day, now)
    promote(zone_day.store, "blend", "the benchmark", "To reproduce it.", now, force=True)
    forecast(zone_day := open_day(home, zone, DAY + dt.timedelta(days=8), now))
    import mlflow

    mlflow.set_tracking_uri(tracking.tracking_uri(home))
    again = mlflow.pyfunc.load_model("models:/france-load@champion").predict({"issue_day": str(zone_day.day)})
    difference = np.abs(again[QUANTILE_COLUMNS] - pd.read_csv(zone_day.table_path("load"))[QUANTILE_COLUMNS])
    print(f"The registered model differs from the published file by {difference.max(axis=None):.2g} MW")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--horizon", type=int, default=7)
    parser.add_argument("--home", type=Path, help="a new folder in which to keep the result")
    arguments = parser.parse_args()
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    with tempfile.TemporaryDirectory() as scratch:
        measure(arguments.data, arguments.home or Path(scratch), arguments.horizon)
