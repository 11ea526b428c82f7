import pytest

from benchmarks.replays import DAY
from forecasting import models
from forecasting.core.errors import InputError
from gridmargin.jobs.review.tune import EXPERIMENT, tune
from monitoring import tracking
from tests.simulated import FIRST_DAY, inputs_of, simulation

INPUTS = inputs_of(simulation(130))
VIEW = INPUTS.view(FIRST_DAY + 120 * DAY)


@pytest.fixture(autouse=True)
def local_tracking(monkeypatch):
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)


def test_each_trial_is_a_nested_run_and_the_best_one_is_returned(tmp_path):
    space = {"cost": [1000.0, 0.01], "centres": [1, 2]}
    best = tune(VIEW, "svqr", tmp_path, zone="north", settings={"centres": 60}, space=space, folds=2)
    assert best == {"centres": 60, "cost": 0.01}
    models.create("svqr", best)

    client = tracking.connect(tmp_path)
    runs = client.search_runs([client.get_experiment_by_name(EXPERIMENT).experiment_id])
    (parent,) = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
    trials = [run for run in runs if run.data.tags.get("mlflow.parentRunId") == parent.info.run_id]
    assert sorted(run.data.params["cost"] for run in trials) == ["0.01", "1000.0"]
    assert parent.data.metrics["pinball"] == min(run.data.metrics["pinball"] for run in trials)
    assert len(client.get_metric_history(trials[0].info.run_id, "fold_pinball")) == 2
    assert {run.info.status for run in runs} == {"FINISHED"}

    with pytest.raises(InputError, match="cost must be"):
        tune(VIEW, "svqr", tmp_path, space={"cost": [-1.0]})
    assert len(client.search_runs([parent.info.experiment_id], "attributes.status = 'FAILED'")) == 1


@pytest.mark.parametrize(
    ("view", "model", "folds", "cause"),
    [
        (VIEW, "seasonal-naive", 3, "no settings to tune"),
        (VIEW, "linear", 1, "at least two folds"),
        (INPUTS.view(FIRST_DAY + 45 * DAY), "linear", 3, "Too little history"),
    ],
)
def test_what_cannot_be_tuned_is_refused_before_mlflow_is_touched(tmp_path, view, model, folds, cause):
    with pytest.raises(InputError, match=cause):
        tune(view, model, tmp_path, folds=folds)
    assert not list(tmp_path.iterdir())
