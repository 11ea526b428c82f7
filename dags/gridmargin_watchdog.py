"""
Alerts when a zone has no forecast by its deadline or has unusable settings, and sends again any alert that
a channel has not accepted.

It has a file of its own and waits for no other DAG. With `GRIDMARGIN_WATCHDOG_POOL` it waits for no busy
worker either, and with `GRIDMARGIN_WATCHDOG_EXECUTOR=LocalExecutor` it runs without Celery.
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

    failed(home(), "watchdog", None, context.get("exception"), dt.datetime.now(dt.UTC))


@dag(
    schedule=CronTriggerTimetable("*/5 * * * *", timezone="UTC", run_immediately=True),
    catchup=False,
    max_active_runs=1,
    description="Alerts on missed deadlines, and sends the alerts that are waiting.",
    doc_md=__doc__,
    tags={"gridmargin"},
)
def gridmargin_watchdog() -> None:
    @task(
        owner="gridmargin",
        retries=1,
        retry_delay=MINUTE,
        execution_timeout=4 * MINUTE,
        on_failure_callback=alert,
        priority_weight=100,
        pool=os.environ.get("GRIDMARGIN_WATCHDOG_POOL"),
        executor=os.environ.get("GRIDMARGIN_WATCHDOG_EXECUTOR"),
    )
    def watch() -> list[str]:
        from gridmargin.jobs.alerts.tasks import recovered
        from gridmargin.jobs.schedule import watchdog

        late = watchdog.watch(home(), dt.datetime.now(dt.UTC))
        recovered(home(), "watchdog", None, dt.datetime.now(dt.UTC))
        return late

    watch()


gridmargin_watchdog()
