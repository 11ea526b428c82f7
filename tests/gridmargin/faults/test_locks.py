"""MLflow and the alerts' channels may hang, so no zone is locked while they are called."""

import fcntl

from gridmargin.home.journal import database
from gridmargin.home.paths import lock_path
from monitoring import tracking
from monitoring.alerts.channels import Channel
from tests.desks import ISSUE, desk, settle
from tests.homes import DAY


def test_no_zone_is_locked_and_no_transaction_open_during_a_call(tmp_path, monkeypatch, gridmargin):
    lock, calls, real = lock_path(tmp_path, settle(tmp_path)), [], tracking.call

    def probe(service):
        with lock.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                service += " under the lock"
        calls.append(service + " in a transaction" * bool(database._open.by_engine))

    monkeypatch.setenv("GRIDMARGIN_ALERT_URLS", "json://127.0.0.1/never-called")
    monkeypatch.setattr(Channel, "send", lambda *_: probe("channel"))
    monkeypatch.setattr(tracking, "call", lambda *arguments: probe("MLflow") or real(*arguments))
    home = desk(tmp_path, days=2)
    home.add_event("change", ISSUE + 2 * DAY, megawatts=900, who="Ana")
    home.add_trades(from_order=True, who="Ana")
    settle(tmp_path, model="additive")
    home.run(date=ISSUE + DAY)
    assert gridmargin("models", "rollback", "--why", "a trial", "--home", tmp_path).status == 0
    assert set(calls) == {"MLflow", "channel"}
