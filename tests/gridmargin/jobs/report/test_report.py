import html
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.errors import forecast_table
from gridmargin.home.health import read_health
from gridmargin.home.journal.database import Journal
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.journal.schema import deliveries
from gridmargin.home.paths import reports_folder
from gridmargin.jobs.alerts.announce import announce
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.report.page import page_content
from gridmargin.jobs.report.report import report
from gridmargin.jobs.verify.health import verify
from monitoring.alerts import Condition, open_incidents
from monitoring.page import render_details
from tests.homes import DAY, site, snapshot
from validation.figures import energy
from validation.verdict import judge

NAME = "<script>"
HOSTILE = '"><img src=x onerror=alert(1)>' + "x" * 80
SUPPLY = '[zones."<script>".supply]\nfirm_mw = 11000\nblock_hours = 4\n'
SUPPLY += '[zones."<script>".order]\nalert_minutes = 600\n'  # so that the morning's order is an alert at once


def work(made, day=None):
    zone_day, now = made.zone_day(day), made.now(day)
    entries = forecast(zone_day)
    report(zone_day, verify(zone_day, entries, now), entries, now)


def page(made, name="latest"):
    return reports_folder(made.home, made.zone) / f"{name}.html"


def words(path):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", path.read_text(encoding="utf-8"))).split())


def metrics(made):
    (path,) = (made.home / "metrics").iterdir()
    return {
        (
            one.name.removeprefix("gridmargin_"),
            *sorted(set(one.labels.values()) - {made.zone.name}),
        ): one.value
        for family in text_string_to_metric_families(path.read_text())
        for one in family.samples
    }


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    """A zone that is short of supply, after a day's work, with an alert that quotes hostile text."""
    made = site(tmp_path_factory.mktemp("home"), 80, name=NAME, extra=SUPPLY, ensembles=["temperature"])
    announce(made.home, made.zone, [Condition("data", HOSTILE, HOSTILE)], ["data"], made.now())
    work(made)
    return made


@pytest.fixture
def made(worked, tmp_path):
    return replace(worked, home=shutil.copytree(worked.home, tmp_path / "home"))


def test_the_page_and_the_metrics_give_the_healths_figures(worked):
    health, text, gauges = read_health(worked.home, worked.zone), words(page(worked)), metrics(worked)
    steps = health.hindcast_breaches["step"]
    assert "Are we covered? No" in text
    assert f"What do we buy? Buy {energy(health.order.mwh('buy'))}" in text
    assert "The week ahead, as it looks today" in text and "95% interval" in text
    assert not re.search(r"cover_|\bq\d\d\b|\bPIT\b", text)
    assert gauges["green_until_timestamp_seconds",] == 0
    assert f"{steps.breached} of {steps.periods:,} hours" in text
    assert f"0 of 0 {steps}" in text  # as published, and in hindcasts
    assert "Shortfall risk above the limit (supply)" in text
    assert "Before recalibration" in text
    assert "It is not too narrow" in text
    assert gauges["shortfall_risk",] == health.outlook.probability > gauges["shortfall_risk_limit",]
    assert ("breach_ratio", "step") not in gauges  # nothing that was published has an outcome yet
    assert (gauges["open_alerts", "shortfall"], gauges["open_alerts", "task"]) == (1, 0)
    assert page(worked).read_bytes() == page(worked, worked.day).read_bytes()


def test_the_charts_and_the_days_show_the_orders_own_figures_for_tomorrow(worked):
    zone_day, health = worked.zone_day(), read_health(worked.home, worked.zone)
    content = page_content(zone_day, health, forecast(zone_day)["load"], [])
    assert content.forecast["extra"][:24].sum() == pytest.approx(health.order.mwh("buy"))
    assert content.outlook["days"][0]["probability"] == health.order.risk_before


def test_a_fault_is_told_beside_the_claim_that_it_refutes(worked, tmp_path):
    errors = np.random.default_rng(0).standard_normal((200, 24)) + (np.arange(24) == 18)
    zone_day, health = worked.zone_day(), read_health(worked.home, worked.zone)
    content = page_content(zone_day, health, forecast(zone_day)["load"], [])
    (tmp_path / "page.html").write_bytes(
        render_details(replace(content, verdict=judge(forecast_table(errors)))).behind.encode()
    )
    text = words(tmp_path / "page.html")
    assert "It is right at every hour Refuted Biased at 18:00, running low" in text
    assert "It is not too wide No fault found" in text


def test_users_text_stays_text_and_nothing_is_fetched(worked):
    source = page(worked).read_text(encoding="utf-8")
    assert source.count("<script") == 1  # that marks the page once it has expired
    assert not re.search(r"<img|https?:|url\(|\bnan\b", source)
    assert NAME in words(page(worked))
    assert HOSTILE in words(page(worked))


def test_reporting_again_touches_no_file(gridmargin, made):
    def written():
        return {path: path.stat().st_mtime_ns for path in made.home.glob("[rm]*/**/*.*")}

    before, times = snapshot(made.home), written()
    outcome = gridmargin("report", "--home", made.home)
    assert (outcome.status, outcome.out.strip()) == (0, str(page(made, made.day)))
    assert (snapshot(made.home), written()) == (before, times)


def test_the_command_shows_an_acknowledgement(gridmargin, made):
    gridmargin("alerts", "ack", "1", "--who", "Ada", "--home", made.home)
    gridmargin("report", "--home", made.home)
    assert "Acknowledged by Ada" in words(page(made))


def test_a_day_that_was_not_run_has_no_page(gridmargin, made):
    outcome = gridmargin("report", "--home", made.home, "--date", "2021-02-01")
    assert outcome.status == 2
    assert "gridmargin run --date 2021-02-01" in outcome.err


def test_a_backfilled_day_does_not_pass_for_the_present(made):
    latest, gauges = page(made).read_bytes(), metrics(made)
    work(made, made.day - DAY)
    assert "Open alerts Not known here" in words(page(made, made.day - DAY))
    assert (page(made).read_bytes(), metrics(made)) == (latest, gauges)


def test_a_page_that_cannot_be_written_is_an_alert_until_it_can(made):
    def failed():
        return "page" in [incident.condition.subject for incident in open_incidents(IncidentBook(made.home))]

    page(made).unlink()
    page(made).mkdir()
    work(made)
    assert failed()
    page(made).rmdir()
    work(made)
    assert not failed()
    assert "could not be written" not in words(page(made))


def test_damaged_alerts_and_checks_cost_only_their_own_parts_of_the_page(gridmargin, made):
    unreadable = {"oldest_listed": 1, "content": {"last_id": "none"}}
    Journal(made.store.journal.database, "").append(deliveries, [unreadable], "Ana", made.now())
    for path in made.home.glob("checks/*/*.json"):
        path.write_text("{")
    assert gridmargin("report", "--home", made.home).status == 0
    assert "Open alerts Not known here" in words(page(made))
    assert "No result of a check can be read" in words(page(made))
    assert ("open_alerts", "shortfall") not in metrics(made)


def test_a_new_zone_without_supply_or_record_has_a_page_that_claims_nothing(tmp_path):
    made = site(tmp_path, 16, ["load"], model="seasonal-naive", step_minutes=15, timezone="Asia/Kolkata")
    work(made)
    text = words(page(made))
    for expected in (
        "Are we covered? Not known",
        "assumed, not measured",
        "Do not act on it after",
        "Too few days",
        "Covers by day",
    ):
        assert expected in text
    assert ("shortfall_risk",) not in metrics(made)
