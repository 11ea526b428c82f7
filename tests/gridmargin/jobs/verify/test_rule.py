import datetime as dt
import re
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gridmargin.cli.summary import details, verdicts
from gridmargin.home import tested
from gridmargin.home.config import Zone
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.jobs.report.status import judged
from gridmargin.jobs.report.views import gauges, heading
from gridmargin.jobs.verify import labels
from gridmargin.jobs.verify.rule import Facts
from gridmargin.jobs.verify.rule_alerts import by_the_rule
from monitoring.alerts import acknowledge, describe, reconcile
from monitoring.page import render_zone
from tests.healths import ALARM, PASSED, PERIODS, QUIET, health, order, outlook

DAY, HOUR = dt.date(2026, 1, 6), dt.timedelta(hours=1)
DOUBTED = ["no-weather-forecast", "missing-driver", "missing-expert", "capped", "bounded", "doubtful-weather"]
DOUBTED += ["stale-load", "stale-ensemble", "fallback", "alarm", "observed-weather", "damaged-store"]
DOUBTED += ["cold-start", "provisional"]
# For each part of a zone's state: values that leave it green, and values that must cost it that.
PARTS = {
    "hours_since_issue": (st.floats(0, 25), st.floats(25.01, 20_000) | st.floats(-5_000, -1)),
    "load_late_hours": (st.floats(-20, 23.99), st.floats(24.01, 20_000)),
    "weather_age_hours": (st.none() | st.floats(-200, 24), st.floats(24.01, 20_000)),
    "label": (
        st.sampled_from(["past-years", "simulated", "fewer-members"]),
        st.sampled_from(DOUBTED) | st.text("xyz-", min_size=1),
    ),
    "doubtful_days_above": (st.integers(0, 2), st.integers(4, 300)),
    "supply_changed": (st.just(False), st.just(True)),
    "week_risk": (st.floats(0, 0.01), st.none() | st.floats(0.0101, 1)),
    "to_buy": (st.sampled_from([None, 0]), st.floats(1e-4, 1e5)),
    "alarm": (st.none(), st.sampled_from(["load", "price"])),
    "tests": (st.just("calibrated"), st.sampled_from([None, "failed", "not enough evidence"])),
}


@st.composite
def states(draw):
    faults = draw(st.sets(st.sampled_from(list(PARTS)), max_size=2))
    state = {name: draw(choices[name in faults]) for name, choices in PARTS.items()}
    if state["week_risk"] is None:  # without any supply there is no order, and so nothing to buy
        faults -= {"to_buy"}
    return faults, state | {"delay": draw(st.sampled_from([0, 30, 200])), "book": draw(st.booleans())}


def facts_of(state):
    zone = Zone(name="north", timezone="Europe/Paris", load_delay_hours=state["delay"])
    ages = {"load": state["delay"] + state["load_late_hours"], "temperature": state["weather_age_hours"]}
    above = dict.fromkeys(PERIODS, state["doubtful_days_above"])
    made = health(
        zone,
        DAY,
        quality=[state["label"]],
        data_age_hours={name: hours for name, hours in ages.items() if hours is not None},
        doubts={"values": above["day"], "above": above, "periods": above},
        outlook=None if state["week_risk"] is None else outlook(state["week_risk"]),
        order=None if None in (state["to_buy"], state["week_risk"]) else order(state["to_buy"]),
        monitors={"load": QUIET} | ({state["alarm"]: ALARM} if state["alarm"] else {}),
    )
    verdict = state["tests"] and tested.Tested(**PASSED | {"status": state["tests"]})
    return Facts(zone, made, verdict, ["the trades"] * state["supply_changed"], state["book"])


WELL = {"hours_since_issue": 1, "load_late_hours": 1, "weather_age_hours": None, "label": "simulated"}
WELL |= {"doubtful_days_above": 0, "supply_changed": False, "week_risk": 0, "to_buy": 0, "alarm": None}
WELL |= {"tests": "calibrated", "delay": 0, "book": False}


@settings(max_examples=400)
@given(states())
@example((set(), WELL))
def test_a_zone_is_green_on_every_face_if_it_has_earned_it_and_on_none_otherwise(drawn):
    faults, state = drawn
    facts = facts_of(state)
    one = judged(facts, facts.health.issue_time + state["hours_since_issue"] * HOUR, [])
    faces = {
        "json": one.to_dict()["light"] == "green",
        "status": verdicts([one]) == "All is well.",
        "page": "All is well" in render_zone(heading(one), None),
        "metrics": gauges(one, [])["green_until_timestamp_seconds"] > 0,
        "answers": all(answer.tone == "good" for answer in one.answers),
    }
    assert faces == dict.fromkeys(faces, not faults)
    if faults - {"tests", "label"}:
        assert not re.search(r"Covered\? +Yes", details(one))
    if faults - {"tests", "label", "week_risk"}:
        assert one.state == "attention"
    if alerts := list(by_the_rule(facts, facts.expires)):
        assert {alert.what for alert in alerts} <= set(one.problems)
    if faults & {"load_late_hours", "weather_age_hours", "doubtful_days_above"}:
        assert alerts


@pytest.mark.parametrize(
    ("changes", "light", "state", "headlines"),
    [
        ({"load_late_hours": 30}, "amber", "attention", ["Probably nothing", "Probably", "With caution"]),
        ({"load_late_hours": 80}, "unknown", "attention", ["Unknown", "Unknown", "No"]),
        ({"hours_since_issue": 26, "to_buy": 200}, "unknown", "attention", ["Unknown", "Unknown", "No"]),
        ({"supply_changed": True}, "unknown", "attention", ["Unknown", "Unknown", "Yes"]),
        ({"to_buy": 200}, "red", "attention", ["Buy 4,800 MWh", "No", "Yes"]),
        ({"week_risk": 0.5}, "red", "attention", ["Nothing today", "No", "Yes"]),
        ({"week_risk": 0.5, "book": True}, "amber", "ok", ["Nothing today", "Tomorrow only", "Yes"]),
        ({"label": "capped"}, "amber", "ok", ["Probably nothing", "Probably", "With caution"]),
        ({"label": "bounded"}, "amber", "attention", ["Probably nothing", "Probably", "With caution"]),
    ],
)
def test_each_doubt_has_its_answer(changes, light, state, headlines):
    facts = facts_of(WELL | changes)
    one = judged(facts, facts.health.issue_time + (WELL | changes)["hours_since_issue"] * HOUR, [])
    assert (one.light, one.state, [answer.headline for answer in one.answers]) == (light, state, headlines)


def test_every_label_that_the_code_gives_has_its_words():
    root, given_here = (
        Path(labels.__file__).parents[3],
        r"(?:labelled\(|labels\.append\(|labels \+?= )[^\n#]*",
    )
    sources = [
        path.read_text()
        for name in ("forecasting", "gridmargin/jobs")
        for path in (root / name).rglob("*.py")
    ]
    lines = [line for source in sources for line in re.findall(given_here, source)]
    found = {label for line in lines for label in re.findall(r'"([a-z]+(?:-[a-z]+)+)"', line)}
    assert {"stale-load", "missing-expert"} <= found <= labels.KNOWN.keys()


def test_a_risk_that_grows_materially_is_sent_again_though_the_megawatts_stay(tmp_path):
    zone = Zone(name="north", timezone="Europe/Paris")

    def news(risk):
        made = health(zone, DAY, order=order(200, risk), outlook=outlook(risk))
        return reconcile(
            IncidentBook(tmp_path),
            "north",
            by_the_rule(Facts(zone, made), zone.deadline(DAY + dt.timedelta(days=1))),
            ["shortfall"],
            made.issue_time,
        )

    (first,) = news(0.14)
    for words in ("Buy 200 MW base Wed 00:00-24:00", "45,700 EUR", "Securing 200 MW more"):
        assert words in describe(first).body
    acknowledge(IncidentBook(tmp_path), first.id, "Ada", first.opened)
    assert news(0.2) == []
    assert [(one.event, one.acknowledged) for one in news(0.9)] == [("worsened", None)]
    assert news(0.99) == []
