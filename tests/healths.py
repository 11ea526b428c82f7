"""What a run leaves behind, made up without running one."""

import datetime as dt
import json

from gridmargin.home import paths
from gridmargin.home.config import load_zone
from gridmargin.home.health import Health
from gridmargin.home.store.files import write_json

DAY, PERIODS = dt.timedelta(days=1), ("step", "day", "week")
QUIET = {"alarm": False, "since": None, "cause": "", "evidence": 0.1, "days": 365}
ALARM = QUIET | {"alarm": True, "since": "2026-01-05", "cause": "running low"}
COST = {"mean": 45_678, "q01": 1, "q05": 30_000, "q50": 44_000, "q95": 60_000, "q99": 90_000}
RATE = {"breached": 3, "periods": 365, "low": 0.002, "high": 0.03, "detectable": 0.04}
PASSED = {"status": "calibrated", "summary": "Calibrated.", "findings": [], "rates": {"day": RATE}}


def configure(home, *names):
    tables = (f'[zones.{json.dumps(name)}]\ntimezone = "UTC"\n' for name in names)
    (home / "gridmargin.toml").write_text("".join(tables))


def outlook(probability, extra_mwh=0):
    week = {"probability": probability, "energy_not_served": 1, "extra_mwh": extra_mwh, "extra_peak_mw": 50}
    totals = {"week_days": 7, "limit": 0.01, "probability_after": 0.009, "scenarios": 10_000, "notes": []}
    steps = dict.fromkeys(("time", "supply", "probability", "extra_mw"), ())
    days = [week | {"day": "2026-01-07"}]
    return week | totals | {"cost": COST, "cash_flow": None, "days": days, "steps": steps}


def order(megawatts=0, risk=0.14):
    """Of one base block, or of nothing."""
    day = {
        "day": "2026-01-07",
        "start": "2026-01-07T00:00Z",
        "end": "2026-01-08T00:00Z",
        "hours": "00:00-24:00",
    }
    line = day | {"megawatts": megawatts, "mwh": 24 * megawatts, "product": "base", "side": "buy", "price": 9}
    risks = {"limit": 0.01 / 7, "risk_before": risk if megawatts else 0.001, "risk_after": 0.001}
    rest = {"cost": COST, "currency": "EUR", "missing": [], "scenarios": 10_000, "notes": []}
    return {"day": day["day"], "lines": [line] if megawatts else []} | risks | rest


def health(zone, day, **changes):
    """By default that of a zone in which all is well."""
    issued = zone.clock.issue_time(day)
    usual = {
        "zone": zone.name,
        "day": day,
        "issue_time": issued,
        "risk": 0.01,
        "model": "blend",
        "model_version": None,
        "quality": [],
        "peak": {"time": issued + DAY, "median": 1000, "covers": dict.fromkeys(PERIODS, 1200)},
        "breaches": {period: {"breached": 3, "periods": 365, "margin": 200} for period in PERIODS},
        "published_days": 365,
        "scores": {},
        "monitors": {"load": QUIET},
        "data_age_hours": {"load": 1},
        "outlook": outlook(0.002),
    }
    return Health(**usual | changes)


def leave_health(home, name="north", days_ago=0, **changes):
    """With a year that has passed its tests. Returns the health's path."""
    zone = load_zone(home, name)
    day = zone.clock.issue_day(dt.datetime.now(dt.UTC)) - days_ago * DAY
    write_json(paths.tested_path(home, zone, day), PASSED)
    write_json(
        path := paths.health_path(home, zone, day), health(zone, day, **changes).model_dump(mode="json")
    )
    return path
