"""What was published stays published, and a publication whose inputs have changed is renewed."""

import io

import numpy as np
import pandas as pd
import pytest

from gridmargin import Home, InputError
from gridmargin.home.config import load_zone
from gridmargin.home.journal.database import CODE_VERSION
from gridmargin.home.journal.forecasts import revisions
from gridmargin.home.store.zone import Store
from gridmargin.jobs.day import run
from gridmargin.jobs.forecast.reproduce import reproduce
from tests.desks import ISSUE, SUPPLY, copy_of, desk, load, settle
from tests.homes import DAY, site

LAST = ISSUE + 3 * DAY
OUT_OF_DATE = "out of date after a change of"


@pytest.fixture(scope="module")
def four_days(tmp_path_factory):
    """The load of the second delivery day rose far above its cover for an hour."""
    home = desk(tmp_path_factory.mktemp("four") / "home", days=2)
    cover = home.forecast().set_index("valid_time")["cover_week"]
    metered = load(LAST)
    metered.loc[cover.index[:24], "load"] = np.maximum(metered["load"][cover.index[:24]], 1.01 * cover[:24])
    home.ingest(metered)
    for day in (LAST - DAY, LAST):
        home.run(date=day)
    return home


@pytest.fixture
def home(four_days, database, tmp_path):
    return copy_of(four_days, tmp_path / "home")


def problems(home, zone=None):
    return " ".join(home.status(zone)[0].problems)


def publications(home, day=LAST, zone=None):
    return revisions(Store(home.path, load_zone(home.path, zone)).journal, "load", day)


def delivered(home):
    return home.history(ISSUE, LAST).drop(columns="position_mw")


def test_published_breaches_outlast_an_event_another_model_and_a_past_day_made_again(home):
    before, record = home.status()[0].health, delivered(home)
    assert (before.breaches["day"].breached, before.breaches["day"].periods) == (1, 3)
    assert before.breaches["step"].breached == (record["observed"] > record["cover_step"]).sum()
    assert before.hindcast_breaches["day"].periods > 20

    home.add_event("change", ISSUE, megawatts=5000, who="Ana")
    settle(home.path, model="additive")
    for day in (ISSUE + DAY, LAST):
        home.run(date=day, reissue=True)

    after = home.status()[0].health
    assert (after.model, after.breaches) == ("additive", before.breaches)
    pd.testing.assert_frame_equal(delivered(home), record)


def test_a_trade_leaves_the_mornings_order_and_a_past_day_keeps_its_own(home):
    first, past = home.order(), home.order(date=LAST - DAY)
    home.add_trades(from_order=True, who="Ana")
    home.add_trades(megawatts=500, day=LAST, who="Ana")
    home.run(date=LAST - DAY, reissue=True)
    assert home.order().empty and len(first)
    pd.testing.assert_frame_equal(home.order(revision=1), first)
    pd.testing.assert_frame_equal(home.order(date=LAST - DAY), past)
    history = home.order(history=True)
    assert list(history["revision"]) == [1] * len(first) + [2]
    assert history.iloc[-1][["side", "by"]].tolist() == ["nothing", "Ana"]
    assert "change of the trades" in history["change"].iloc[-1]


def cut_short(home, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(
            "gridmargin.jobs.upkeep.renewal.renew", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt)
        )
        home.add_event("change", LAST + DAY, megawatts=800, who="Ana")


@pytest.mark.parametrize(
    ("change", "named", "moved"),
    [
        (cut_short, "the events", "median by up to +800 MW"),
        (lambda home, _: settle(home.path, risk=0.05), "the setting risk", "weekly cover by up to -"),
        (
            lambda home, _: home.ingest(load(LAST)[-8 * 24 :] * 1.04),
            "the load data",
            "moves the median by up to",
        ),
    ],
)
def test_a_changed_input_is_shown_everywhere_and_the_next_run_renews_it(
    home, gridmargin, monkeypatch, change, named, moved
):
    change(home, monkeypatch)
    said = f"{OUT_OF_DATE} {named}"
    assert said in problems(home) and said in " ".join(home.forecast().attrs["problems"])
    assert said in gridmargin("order", "--home", home.path).err
    with pytest.raises(InputError, match=said):
        home.add_trades(from_order=True, who="Ana")

    printed = " ".join(gridmargin("run", "--date", LAST, "--home", home.path).out.split())
    assert f"Revision 2 of the forecast follows a change of {named}" in printed and moved in printed
    assert OUT_OF_DATE not in problems(home)
    home.run(date=LAST)
    assert [(each.revision, each.code_version) for each in publications(home)] == [
        (n, CODE_VERSION) for n in (1, 2)
    ]


def test_what_cannot_move_the_forecast_leaves_it_in_force(home):
    settle(home.path, deadline_minutes=90)
    home.ingest(load(LAST + DAY)[-24:])  # later data
    home.ingest(load(LAST)[-3:] + 0.01)  # a last digit
    home.add_event("holiday", LAST + 30 * DAY, who="Ana")
    assert OUT_OF_DATE not in problems(home) and len(publications(home)) == 1


def test_an_order_setting_renews_the_order_alone(home):
    settle(home.path, "supply = { firm_mw = 1000 }\n")
    assert f"{OUT_OF_DATE} the setting supply" in problems(home)
    (health,) = home.run(date=LAST)
    assert len(publications(home)) == 1 and health.order_id.endswith("-r2")
    assert "moves by up to -1" in health.changes[0]


def test_corrected_weather_is_used_by_the_revision_and_by_its_replay(tmp_path):
    made = site(tmp_path, ensembles=["temperature"], ensemble_days=3)
    run(made.zone_day(), made.now())
    home, members = Home(tmp_path), made.world.ensemble("temperature", made.day, 2)
    before = home.forecast()["q50"], home.forecast(variable="temperature")["q50"]
    home.ingest(
        members.assign(**{name: members[name] - 4 for name in members.select_dtypes(float)}), "temperature"
    )
    assert f"{OUT_OF_DATE} the temperature ensemble data" in problems(home)
    home.run(date=made.day, reissue=True)
    assert (home.forecast(variable="temperature")["q50"] - before[1]).mean() < -3
    assert (home.forecast()["q50"] - before[0]).abs().mean() > 50
    place = {"registered_in": str(tmp_path), "registry_uri": ""}
    again = reproduce([str(made.day)], zone="test", kind="additive", settings={}, **place)
    np.testing.assert_allclose(again["q50"], home.forecast()["q50"])


def test_a_portfolio_follows_its_parts_and_their_events(tmp_path, monkeypatch):
    def describe(parts):
        zones = f"[zones.a]\n[zones.b]\n[zones.all]\nsum_of = {parts}\n"
        usual = '[defaults]\ntimezone = "Europe/Paris"\nmodel = "seasonal-naive"\nhorizon_days = 1\n'
        (tmp_path / "gridmargin.toml").write_text(usual + SUPPLY + zones)

    def median():
        return home.forecast("all")["q50"].mean()

    describe(["a"])
    home = Home(tmp_path)
    for name in "ab":
        home.ingest(load(ISSUE), zone=name)
    home.run(date=ISSUE)
    one = median()
    describe(["a", "b"])
    assert "the setting sum_of" in problems(home, "all")
    home.run(date=ISSUE, zone="all")
    assert (both := median()) == pytest.approx(2 * one, rel=0.02)

    with monkeypatch.context() as patch:
        patch.setattr("gridmargin.jobs.upkeep.renewal.renew", lambda *_: None)
        home.add_event("change", ISSUE + DAY, megawatts=40_000, zone="b", who="Ana")
    assert "the events of the zone b" in problems(home, "all")
    home.add_event("change", ISSUE + DAY, megawatts=40_000, zone="b", who="Ana")
    assert median() == pytest.approx(both + 40_000, rel=0.02) and OUT_OF_DATE not in problems(home, "all")

    monkeypatch.setattr("gridmargin.jobs.forecast.load.portfolio_maker", lambda *_: 1 / 0)
    (health,) = home.run(date=ISSUE, zone="all", reissue=True)
    assert "fallback" in health.quality and median() == pytest.approx(both + 40_000, rel=0.05)


def test_a_day_that_a_live_zone_missed_is_not_published_in_hindsight(tmp_path):
    made = site(tmp_path, 50, model="seasonal-naive", horizon_days=3)
    run(made.zone_day(), made.now())
    made.feed(late := made.day + 3 * DAY)
    Home(tmp_path).run(date=made.day + DAY)
    steps = Home(tmp_path).history(made.day, late + DAY)
    assert len(steps) == 3 * 24 and set(steps["issue_time"]) == {made.zone.clock.issue_time(made.day)}


def test_history_gives_each_step_with_its_forecast_outcome_and_position(home, gridmargin):
    home.add_trades(megawatts=300, day=LAST - DAY, who="Ana")
    settle(home.path, "supply = { firm_mw = 1000 }\n")
    home.run(date=LAST)
    printed = gridmargin("history", "--from", ISSUE, "--to", LAST + DAY, "--home", home.path).out
    table = pd.read_csv(io.StringIO(printed), parse_dates=["valid_time", "issue_time"])
    covers = ["cover_step", "cover_day", "cover_week"]
    figures = ["issue_time", "q01", "q50", "q99", *covers, "quality"]
    assert list(table)[:11] == ["valid_time", "issue_time", "observed", *figures[1:], "position_mw"]
    for offset in range(4):
        expected = home.forecast(date=ISSUE + offset * DAY)[figures][:24]
        found = table[figures][24 * offset : 24 * offset + 24].reset_index(drop=True)
        pd.testing.assert_frame_equal(found, expected, check_dtype=False)
    assert list(table["position_mw"]) == [0] * 24 + [300] * 24 + [0] * 24 + [1000] * 24
    np.testing.assert_allclose(table["observed"][:24], load(LAST)["load"][table["valid_time"][:24]])
    assert table["observed"][-24:].isna().all()
    assert home.history(ISSUE - 9 * DAY, ISSUE).empty
