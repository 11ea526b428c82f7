"""Chooses a load model's settings on a zone's history, with each trial in MLflow."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from forecasting import models
from forecasting.core.clock import day_number
from forecasting.core.errors import InputError, TooLittleHistory
from forecasting.core.view import View
from forecasting.learners import Trial, search
from forecasting.models.learned import Learned
from forecasting.models.residual_table import Situation
from monitoring import tracking

EXPERIMENT = "tuning"
GAP_DAYS = 2  # beyond the longest lead, between a fold's training rows and those it is scored on
FOLD_DAYS = 14


def tune(
    view: View,
    model: str,
    home: Path,
    *,
    zone: str = "",
    settings: Mapping[str, Any] | None = None,
    space: Mapping[str, Sequence[Any]] | None = None,
    folds: int = 3,
    on_trial: Callable[[Trial], None] | None = None,
) -> dict[str, Any]:
    """The settings with the lowest forward-chaining pinball loss on the days before the view's issue.

    The given `settings` stay fixed, and the rest of `space` (by default the model's own) is searched. One
    MLflow run holds the search, with a nested run for each trial.
    """
    fixed = dict(settings or {})
    untuned = models.create(model, fixed)
    if not isinstance(untuned, Learned):
        raise InputError(f"The model {model} has no settings to tune.")
    if folds < 2:
        raise InputError("Tuning needs at least two folds.")
    space = {name: values for name, values in (space or untuned.search_space).items() if name not in fixed}
    situation, history = Situation.of(view), view.before(day_number(view.issue_day))
    inputs, outcome = untuned.training_table(history, situation)
    days, gap_days = len(history.steps) / view.clock.slots, GAP_DAYS + max(situation.leads)
    if days < (folds + 1) * FOLD_DAYS + gap_days:
        raise TooLittleHistory(f"Too little history to tune {model} in {folds} folds.")

    client = tracking.connect(home)
    experiment = tracking.experiment_id(client, home, EXPERIMENT)
    tags = {"model": model, "zone": zone, "issue_day": str(view.issue_day)}

    def build(**tried: Any) -> Any:
        return cast(Learned, models.create(model, fixed | tried)).estimator()

    def log(run: str, trial: Trial) -> None:
        for name, value in {**fixed, **trial.settings}.items():
            client.log_param(run, name, value)
        client.log_metric(run, "pinball", trial.loss)
        for fold, loss in enumerate(trial.losses):
            client.log_metric(run, "fold_pinball", loss, step=fold)

    with _run(client, experiment, f"{zone} {model} {view.issue_day}".strip(), tags) as parent:

        def finish(trial: Trial) -> None:
            name = " ".join(f"{name}={value}" for name, value in trial.settings.items()) or model
            with _run(client, experiment, name, tags | {"mlflow.parentRunId": parent}) as child:
                log(child, trial)
            if on_trial:
                on_trial(trial)

        gap = round(gap_days * len(outcome) / days)
        best = search(build, space, inputs, outcome, folds=folds, gap=gap, on_trial=finish)[0]
        log(parent, best)
    return {**fixed, **best.settings}


@contextmanager
def _run(client: Any, experiment: str, name: str, tags: Mapping[str, str]) -> Iterator[str]:
    run, status = client.create_run(experiment, tags=dict(tags), run_name=name).info.run_id, "FAILED"
    try:
        yield run
        status = "FINISHED"
    finally:
        client.set_terminated(run, status)
