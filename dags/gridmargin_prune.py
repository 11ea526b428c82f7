"""
Removes old replies, pages, MLflow artifacts and Airflow history, as far as the zones' `retention` asks.
Without that setting it removes nothing. `gridmargin prune --dry-run` says what would go.
"""

import datetime as dt
import os
from pathlib import Path

from airflow.sdk import Context, CronTriggerTimetable, dag, task

MINUTE = dt.timedelta(minutes=1)


def home() -> Path:
    return Path(os.environ["GRIDMARGIN_HOME"])


def alert(context: Context) -> None:
    from gridmargin.jobs.alerts.tasks import failed

    failed(home(), "prune", None, context.get("exception"), dt.datetime.now(dt.UTC))


@dag(
    schedule=CronTriggerTimetable("50 1 * * *", timezone="UTC", run_immediately=MINUTE),
    catchup=False,
    max_active_runs=1,
    description="Removes what is older than the zones' retention.",
    doc_md=__doc__,
    tags={"gridmargin"},
)
def gridmargin_prune() -> None:
    @task(owner="gridmargin", retries=1, execution_timeout=60 * MINUTE, on_failure_callback=alert)
    def prune() -> int:
        from gridmargin.jobs.alerts.tasks import recovered
        from gridmargin.jobs.upkeep import prune as job

        done = job.prune(home(), None, dt.datetime.now(dt.UTC), None, dry_run=False)
        # The watchdog alerts on unusable settings.
        if problems := [each.problem for each in done if each.problem and each.what != "settings"]:
            raise RuntimeError(problems[0])
        recovered(home(), "prune", None, dt.datetime.now(dt.UTC))
        return sum(each.freed for each in done)

    prune()


gridmargin_prune()
