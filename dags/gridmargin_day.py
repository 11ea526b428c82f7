"""
Each DAG does one step for the zones of the home that `GRIDMARGIN_HOME` names.

| Task | Does |
| --- | --- |
| `plan` | Finds the zones that the run is for, and puts them in batches. |
| `batch` | Tries each of its zones once, within a time limit. |
| `left_over` | Lists the zones that failed, overran or were lost with their worker. |
| `alone` | One such zone, with retries. If it still fails, an alert is sent. |

A run stands for each zone's last issue time at or before its logical date, or else its trigger time.
Triggering, clearing and backfilling are safe: a day is forecast once.
"""

import datetime as dt
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from airflow.sdk import (
    DAG,
    Asset,
    Context,
    CronTriggerTimetable,
    MultipleCronTriggerTimetable,
    get_current_context,
    task,
)

from gridmargin.home.handover import Work
from gridmargin.jobs.schedule.timetable import crons

BATCH_SIZE = int(os.environ.get("GRIDMARGIN_BATCH_SIZE", "10"))
BACKGROUND_TASKS = int(os.environ.get("GRIDMARGIN_BACKGROUND_TASKS", "1"))
MINUTE = dt.timedelta(minutes=1)

INPUTS = Asset("gridmargin_inputs")
FORECASTS = Asset("gridmargin_forecasts")
HEALTH = Asset("gridmargin_health")
REVIEWS = Asset("gridmargin_reviews")
RECORDS = Asset("gridmargin_records")
ARCHIVE = Asset("gridmargin_archive")


def home() -> Path:
    return Path(os.environ["GRIDMARGIN_HOME"])


def step_dag(
    step: str,
    purpose: str,
    schedule: Any,
    outlet: Asset,
    retries: int,
    minutes: int,
    priority: int,
    **limits: int,
) -> DAG:
    """`retries` and the time-out of `minutes` are those of a zone by itself."""

    def alert(context: Context) -> None:
        from gridmargin.jobs.alerts.tasks import failed

        failed(home(), step, context.get("zone"), context.get("exception"), dt.datetime.now(dt.UTC))

    @task
    def plan() -> list[list[Work]]:
        from gridmargin.jobs.schedule import planning

        run = get_current_context()["dag_run"]
        moment, now = run.logical_date or run.run_after, dt.datetime.now(dt.UTC)
        return planning.plan(home(), step, run.run_type, run.run_id, moment, now, BATCH_SIZE)

    # No retry and no alert: `alone` has both, for whatever a batch leaves undone.
    @task(outlets=[outlet], retries=0, on_failure_callback=None, execution_timeout=minutes * MINUTE)
    def batch(zones: list[Work]) -> list[Work]:
        from gridmargin.jobs.schedule import scheduled

        return scheduled.run_batch(home(), step, zones)

    @task(trigger_rule="all_done_min_one_success")
    def left_over(planned: list[list[Work]], done: Sequence[list[Work]] | None) -> list[Work]:
        from gridmargin.jobs.schedule import planning

        return planning.left_over(planned, done or ())

    @task(
        outlets=[outlet], retries=retries, execution_timeout=minutes * MINUTE, map_index_template="{{ zone }}"
    )
    def alone(work: Work) -> None:
        from gridmargin.jobs.schedule import scheduled

        context = get_current_context()
        context["zone"] = work["zone"]
        last_try = context["ti"].try_number > context["ti"].max_tries
        scheduled.run_alone(home(), step, work, context["dag_run"].start_date, last_try)

    defaults = {
        "owner": "gridmargin",
        "retries": 2,
        "retry_delay": 2 * MINUTE,
        "execution_timeout": 10 * MINUTE,
        "on_failure_callback": alert,
        "weight_rule": "absolute",
        "priority_weight": priority,
    }
    with DAG(
        f"gridmargin_{step}",
        schedule=schedule,
        description=purpose,
        doc_md=f"{purpose}\n{__doc__}",
        default_args=defaults,
        catchup=False,  # the forecast hindcasts the days it has missed
        tags={"gridmargin"},
        **limits,
    ) as dag:
        batches = plan()
        alone.expand(work=left_over(batches, batch.expand(zones=batches)))
    return dag


ingest = step_dag(
    "ingest",
    "Fetches and checks the sources at each issue and update time. A late or failing feed is tried again "
    "until halfway to the deadline; then the forecast goes ahead without it.",
    outlet=INPUTS,
    retries=30,
    minutes=60,
    priority=30,
    schedule=MultipleCronTriggerTimetable(
        *crons(home(), dt.date.today()), timezone="UTC", run_immediately=True
    ),
)
forecast = step_dag(
    "forecast",
    "Publishes the forecast, and the updates that are due, of each zone whose ingest has ended.",
    outlet=FORECASTS,
    retries=3,
    minutes=120,
    priority=40,
    schedule=[INPUTS],
)
verification = step_dag(
    "verification",
    "Scores past forecasts, tests their calibration, alerts, writes the page and logs to MLflow.",
    outlet=HEALTH,
    retries=3,
    minutes=60,
    priority=20,
    schedule=[FORECASTS],
)
# These three wait for their time when first unpaused, and run few tasks at once, to leave room for forecasts.
archive = step_dag(
    "archive",
    "Fetches the sources every hour, since providers keep an ensemble run for some hours only. A feed that "
    "fails at the issue time then still has recent data in the store.",
    outlet=ARCHIVE,
    retries=1,
    minutes=30,
    priority=15,
    schedule=CronTriggerTimetable("20 * * * *", timezone="UTC", run_immediately=MINUTE),
    max_active_runs=1,
    max_active_tasks=BACKGROUND_TASKS,
)
replay = step_dag(
    "replay",
    "Builds the new record of each zone whose settings or model have changed, some minutes at a time. Its "
    "forecasts go on meanwhile, labelled `short-record`.",
    outlet=RECORDS,
    retries=1,
    minutes=120,
    priority=12,
    schedule=CronTriggerTimetable("40 * * * *", timezone="UTC", run_immediately=MINUTE),
    max_active_runs=1,
    max_active_tasks=BACKGROUND_TASKS,
)
review = step_dag(
    "review",
    "Compares each zone's champion with its challengers, once a week.",
    outlet=REVIEWS,
    retries=2,
    minutes=360,
    priority=10,
    schedule=CronTriggerTimetable("0 22 * * 6", timezone="UTC", run_immediately=MINUTE),
    max_active_runs=1,
    max_active_tasks=BACKGROUND_TASKS,
)
