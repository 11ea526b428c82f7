import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from forecasting import models
from forecasting.core.distribution import Distribution
from forecasting.core.errors import InputError
from forecasting.models.interface import Prediction
from forecasting.review.settings import Challenger
from gridmargin.home.journal.promotions import read_history
from gridmargin.home.paths import models_folder
from gridmargin.jobs.forecast.champion import champion
from gridmargin.jobs.forecast.load import Candidate, load_ledger
from gridmargin.jobs.review.review import review
from monitoring import registry, tracking
from tests.homes import DAY, configure, snapshot
from tests.logbooks import copied, edited, free_port, holder, runs, stocked, tracking_alerts, work

REVIEW = '[zones."<b>".review]\nchallengers = ["additive", "seasonal-naive"]\npromotion = "approval"\n'
MODEL = registry.model_name("<b>")


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    """Version 1, seasonal-naive, is the champion. Version 2, additive, has passed its review."""
    made = stocked(tmp_path_factory.mktemp("reviewed"), 240, name="<b>", extra=REVIEW, horizon_days=1)
    work(made)
    review(made.zone_day(), made.now())
    return made


@pytest.fixture
def made(reviewed, tmp_path):
    return copied(reviewed, tmp_path / "home")


def listing(gridmargin, made):
    return json.loads(gridmargin("models", "list", "--json", "--home", made.home).out)[0]


def test_a_challenger_is_a_version_with_its_evidence_and_awaits_approval(reviewed):
    version = holder(reviewed, registry.CHALLENGER)
    (trial,) = (run for run in runs(reviewed, "review") if run.info.run_name.startswith("additive"))
    assert (version.number, holder(reviewed).number) == ("2", "1")
    assert version.reason.startswith("Sharper and calibrated.")
    assert version.tags["data_fingerprint"] == holder(reviewed).tags["data_fingerprint"]
    assert version.tags["code_version"].startswith("0.")
    scores = trial.data.metrics
    assert scores["pinball"] == pytest.approx(scores["pinball_by_lead"])
    assert scores["pinball"] < 0.7 * scores["pinball_champion"]
    assert scores["importance_temperature_forecast"] > 0.1
    folder = Path(tracking.connect(reviewed.home).download_artifacts(trial.info.run_id, ""))
    assert json.loads((folder / "verdict.json").read_text())["status"] == "calibrated"
    assert "issue_day" in (folder / "model" / "MLmodel").read_text()
    page = (folder / "comparison.html").read_text()
    assert page.count("data:image/png") == len(list(folder.glob("plots/*.png"))) == 4
    assert "&lt;b&gt;: additive against seasonal-naive" in page


def test_a_repeated_review_changes_nothing(reviewed, gridmargin):
    before = snapshot(reviewed.home)
    outcome = gridmargin("models", "review", "--home", reviewed.home)
    assert (outcome.status, snapshot(reviewed.home)) == (0, before)
    assert "additive, version 2: passed" in outcome.out


def test_a_promoted_model_publishes_next_with_its_own_record(made, gridmargin):
    outcome = gridmargin("models", "promote", "2", "--home", made.home, "--who", "Ana", "--reason", "sharper")
    assert outcome.status == 0
    entry = work(made, 1)
    assert (entry.about["model"], entry.about["version"]) == ("additive", "2")
    assert "cold-start" not in entry.forecast.quality
    assert len(entry.ledger.days(made.day + DAY)) > 150
    assert (holder(made).tags["champion_by"], holder(made, registry.CHALLENGER)) == ("Ana", None)
    change = listing(gridmargin, made)["changes"][-1]
    assert (change["action"], change["who"], change["why"]) == ("promoted", "Ana", "sharper")
    assert "already" in gridmargin("models", "promote", "additive", "--home", made.home).out


def test_a_replay_knows_no_more_weather_than_the_live_forecast_did(made):
    work(made, 1), work(made, 2)
    made.feed(made.day + 3 * DAY, ensembles=["temperature"])  # the zone's first weather forecast
    later = edited(made, 'model = "seasonal-naive"', 'model = "additive"')
    work(later, 3)
    ledger = load_ledger(later.zone_day(), Candidate("additive"))
    observed_weather = [
        "observed-weather" in ledger.forecast(made.day + offset * DAY).quality for offset in (-2, 0, 1)
    ]
    assert observed_weather == [False, False, False]  # though observations may stand in before a first run


def test_rollback_restores_the_earlier_forecasts_even_without_mlflow(made, tmp_path, gridmargin, monkeypatch):
    unswitched = copied(made, tmp_path / "unswitched")
    work(unswitched, 1), work(unswitched, 2)
    gridmargin("models", "promote", "2", "--home", made.home)
    assert work(made, 1).about["model"] == "additive"
    with monkeypatch.context() as outage:
        outage.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{free_port()}")
        assert champion(made.store).model == "additive"
        assert gridmargin("models", "rollback", "--home", made.home).status == 0
        assert "rolled back" in gridmargin("models", "list", "--home", made.home).out
        assert gridmargin("models", "promote", "2", "--home", made.home).status == 2
    assert holder(made).number == "2"
    work(made, 2)
    assert holder(made).number == "1"
    restored, expected = (home.zone_day(made.day + 2 * DAY).table_path("load") for home in (made, unswitched))
    assert restored.read_bytes() == expected.read_bytes()
    again = gridmargin("models", "rollback", "--home", made.home)
    assert (again.status, "no earlier champion" in again.err) == (2, True)


def test_automatic_promotion_happens_once_and_respects_a_rollback(made, gridmargin):
    made = edited(made, "approval", "automatic")
    for _ in range(2):
        assert [outcome.status for outcome in review(made.zone_day(), made.now())] == ["promoted"]
    assert [change.who for change in read_history(made.store.journal).changes[1:]] == ["the weekly review"]
    gridmargin("models", "rollback", "--home", made.home)
    assert [outcome.status for outcome in review(made.zone_day(), made.now())] == ["passed"]
    assert holder(made).number == "1"


def test_an_alias_moved_in_mlflow_holds_until_the_configuration_is_edited(made):
    tracking.connect(made.home).set_registered_model_alias(MODEL, "champion", "2")
    assert work(made, 1).about["model"] == "additive"
    made = edited(made, 'model = "seasonal-naive"', 'model = "blend"')
    assert champion(made.store).model == "blend"
    actions = [change.action for change in read_history(made.store.journal).changes]
    assert actions == ["configured", "alias moved", "configured"]


def test_an_alias_on_a_foreign_version_is_alerted_and_not_followed(made):
    client = tracking.connect(made.home)
    foreign = client.create_model_version(MODEL, str(made.home))
    client.set_registered_model_alias(MODEL, "champion", foreign.version)
    assert work(made, 1).about["version"] == "1"
    assert "Version 3 was not registered" in tracking_alerts(made)[0]
    assert len(runs(made)) == 2


@pytest.mark.slow
def test_a_lost_registry_or_a_damaged_history_is_made_up_for_by_the_other(made, tmp_path, gridmargin):
    gridmargin("models", "promote", "2", "--home", made.home)
    lost = copied(made, tmp_path / "lost")
    (lost.home / "mlflow.db").unlink()
    assert work(lost, 1).about["model"] == holder(lost).tags["kind"] == "additive"
    (models_folder(made.store.home, made.store.zone) / "champion.json").write_text("{")
    assert champion(made.store).model == "additive"


def test_a_sharper_but_miscalibrated_challenger_is_refused_with_the_reason(tmp_path, monkeypatch, gridmargin):
    made = stocked(
        tmp_path, 130, recalibration="none", horizon_days=1, extra='review.promotion = "automatic"'
    )

    class Overconfident:
        def predict(self, view, record):
            expected = made.world.truth["expected_load"].reindex(view.targets.steps.times).to_numpy()
            return Prediction(Distribution.normal(expected, expected / 1000))

    create = models.create
    monkeypatch.setattr(models, "create", lambda *m: Overconfident() if m[0] == "linear" else create(*m))
    work(made)
    challengers = [Challenger(model="linear"), Challenger(model="additive", settings={"knots": 3})]
    refused, broken = review(made.zone_day(), made.now(), challengers)
    assert (refused.status, broken.status) == ("refused", "failed")
    assert refused.reason.startswith("Sharper, but miscalibrated.") and "too narrow" in refused.reason
    assert "no setting 'knots'" in broken.reason
    attempt = gridmargin("models", "promote", "2", "--home", made.home)
    assert (attempt.status, "too narrow" in attempt.err, holder(made).number) == (1, True, "1")
    assert gridmargin("models", "promote", "2", "--force", "--home", made.home).status == 0
    assert "(forced)" in holder(made).tags["champion_because"]


def test_the_registered_model_computes_the_published_forecast_again(made, gridmargin, monkeypatch):
    import mlflow

    gridmargin("models", "promote", "2", "--home", made.home)
    entry, day = work(made, 1), made.day + DAY
    (ledger_file,) = made.store.folder.glob(f"ledger/load/*/{day}.parquet")
    ledger_file.write_bytes(b"so that it cannot be read back")
    before = snapshot(made.store.folder)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", tracking.tracking_uri(made.home))
    model = mlflow.pyfunc.load_model(f"models:/{MODEL}@champion")
    table = model.predict({"issue_day": str(day)})
    np.testing.assert_allclose(table["cover_week"], entry.forecast.notes["cover_week"], rtol=1e-9)
    assert snapshot(made.store.folder) == before
    with pytest.raises(InputError, match="must be a day on which"):
        model.predict({"issue_day": "tomorrow"})


@pytest.mark.slow
def test_a_fresh_process_reproduces_the_published_file(made, gridmargin, tmp_path):
    gridmargin("models", "promote", "2", "--home", made.home)
    work(made, 1), work(made, 2)
    script = f"import mlflow; model = mlflow.pyfunc.load_model('models:/{MODEL}@champion'); "
    script += f"model.predict({{'issue_day': '{made.day + DAY}'}}).to_csv('again.csv', index=False)"
    environment = os.environ | {"MLFLOW_TRACKING_URI": tracking.tracking_uri(made.home)}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    paths = tmp_path / "again.csv", made.zone_day(made.day + DAY).table_path("load")
    again, published = (pd.read_csv(path, parse_dates=["issue_time", "valid_time"]) for path in paths)
    pd.testing.assert_frame_equal(again, published, rtol=1e-8, check_dtype=False)  # whole MW read as int


@pytest.mark.slow
def test_a_challenger_is_tuned_once_on_days_before_those_it_is_judged_on(tmp_path, gridmargin):
    made = stocked(tmp_path, 250, horizon_days=1, extra="review.days = 60")
    work(made)
    for _ in range(2):
        outcome = gridmargin("models", "review", "--model", "linear", "--tune", "--home", tmp_path)
        assert (outcome.status, "linear (loss=" in outcome.out) == (0, True)
    client = tracking.connect(tmp_path)
    searches = client.search_runs([client.get_experiment_by_name("tuning").experiment_id])
    assert len(searches) == 3
    assert {search.data.tags["issue_day"] for search in searches} == {"2021-07-01"}
    assert str(made.day - 60 * DAY) > "2021-07-01"


@pytest.mark.slow
def test_a_young_or_unpublished_zone_is_told_so(tmp_path, gridmargin):
    made = stocked(tmp_path, 35)
    assert "nothing to review" in gridmargin("models", "review", "--home", tmp_path).out
    assert "No version is registered" in gridmargin("models", "list", "--home", tmp_path).out
    assert not (tmp_path / "mlflow.db").exists()
    work(made)
    assert {outcome.status for outcome in review(made.zone_day(), made.now())} == {"too early"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["promote", "9"], "has no version '9'"),
        (["review", "--model", "prophet"], "Unknown model 'prophet'"),
        (["review", "--tune"], "needs a --model"),
        (["rollback", "--zone", "north"], "has no zone 'north'"),
    ],
)
def test_unusable_commands_get_one_sentence(reviewed, gridmargin, arguments, cause):
    outcome = gridmargin("models", *arguments, "--home", reviewed.home)
    assert (outcome.status, cause in outcome.err, outcome.err.count("\n")) == (2, True, 1)


def test_an_unknown_challenger_is_a_fault_of_the_configuration(tmp_path):
    with pytest.raises(InputError, match="Unknown model 'prophet'"):
        configure(tmp_path, extra='review.challengers = ["prophet"]')


def test_kinds_lists_load_and_market_models(gridmargin):
    lines = gridmargin("models", "kinds").out.splitlines()
    assert {*models.KINDS, "jump-diffusion", "solar"} <= {line.split()[0] for line in lines if line}
