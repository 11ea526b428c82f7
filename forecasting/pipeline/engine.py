"""One load forecast from one view: the path that the live run, the hindcast and the backtest share."""

from dataclasses import dataclass, replace

import numpy as np

from forecasting.calibration.ceiling import ceiling, soft_cap
from forecasting.calibration.covers import covers
from forecasting.calibration.pit import METHODS, recalibrate
from forecasting.core.distribution import Array, Distribution, normal_score
from forecasting.core.errors import InputError
from forecasting.core.record import USED_OBSERVED_WEATHER, Forecast, Record
from forecasting.core.view import View
from forecasting.models.interface import Model
from forecasting.pipeline.mixture import add_member_effects
from forecasting.pipeline.plausibility import limit_to_history
from validation.runs import run_starts
from validation.sequential import Watch, watch

OBSERVED_WEATHER = "observed-weather"
WATCHED_DAYS = 365
COLD_START_DAYS = 60
PROVISIONAL_DAYS = 180
# Under an alarm, margins grow by at least this factor, unless it found a clear fall in load. Chosen by
# judgement: a forecast under alarm cannot be trusted as it stands.
LEAST_STRETCH = 1.05
# An alarm widens the covers only as far as its fault still shows in this many latest days. Chosen by
# judgement.
LATEST_DAYS = 5


@dataclass(frozen=True)
class Policy:
    risk: float = 0.01
    recalibration: str = "default"
    last_resort: bool = False  # True if no fallback model is left to replace this forecast

    def __post_init__(self) -> None:
        if not 0 < self.risk < 0.5:
            raise InputError(f"The risk must lie between 0 and 0.5, not {self.risk:g}: one per cent is 0.01.")
        if self.recalibration not in METHODS:
            raise InputError(
                f"Unknown recalibration {self.recalibration!r}: choose from {', '.join(METHODS)}."
            )


def forecast_load(model: Model, view: View, record: Record, policy: Policy) -> Forecast:
    """Raises `Implausible` if the forecast is out of all proportion, unless it is the last resort."""
    prediction = model.predict(view, record)
    raw, members = prediction.distribution, None
    if prediction.weather_effect is not None:
        members = raw.median[:, None] + prediction.weather_effect
        raw = add_member_effects(raw, prediction.weather_effect)
    published = recalibrate(raw, view.targets, record, policy.recalibration)
    if policy.recalibration == "default":
        published = Distribution(
            soft_cap(published.knots, published.median, ceiling(raw, view.targets, record))
        )
    observed_weather = OBSERVED_WEATHER in view.labels
    notes = {**prediction.notes, USED_OBSERVED_WEATHER: np.full(len(raw), float(observed_weather))}
    provisional = ("provisional",) if observed_weather or _rests_on_observed_weather(record) else ()
    labels = (*provisional, *view.labels, *["missing-expert"] * bool(prediction.failures))
    forecast = Forecast(view.targets, raw, published, notes, members, labels, prediction.failures)
    return limit_to_history(add_covers(forecast, record, policy), view, policy.last_resort)


def add_covers(forecast: Forecast, record: Record, policy: Policy) -> Forecast:
    """Add the covers to a load forecast, widened while the monitor's alarm stands."""
    state, labels = watch_record(record), list(forecast.quality)
    if _days(first_lead(record)) < COLD_START_DAYS and "cold-start" not in labels:
        labels.insert(0, "cold-start")
    if state.alarm:
        labels.insert(0, "alarm")
    secured = cover_values(forecast, record, policy, state if state.alarm else None)
    return replace(forecast, notes={**forecast.notes, **secured}, quality=tuple(labels))


def cover_values(
    forecast: Forecast, record: Record, policy: Policy, alarm: Watch | None = None
) -> dict[str, Array]:
    published = forecast.published
    secured = covers(published, forecast.targets, record, policy.risk, policy.recalibration)
    values = np.column_stack(list(secured.values()))
    if alarm:
        values = _widened(values, published, alarm, first_lead(record))
    # The cap applies only to the part of a cover above the published quantile, so that no cover falls below
    # that quantile.
    floor = published.quantile(1 - policy.risk)
    room = np.maximum(published.median + ceiling(forecast.raw, forecast.targets, record) - floor, 0)
    return dict(zip(secured, soft_cap(values, floor, room).T, strict=True))


def first_lead(record: Record) -> Record:
    """The day-ahead part of a record, in which each step appears once. Solar's nights have no PIT."""
    ahead = record.at_lead(1)
    return ahead.where(ahead["dark"] != 1) if "dark" in ahead else ahead


def watch_record(record: Record) -> Watch:
    """The calibration monitor's state, derived from the last year of day-ahead forecasts."""
    record = first_lead(record)
    if len(record):
        year = record["day"] > record["day"][-1] - WATCHED_DAYS
        return watch(record["day"][year], record["logit"][year])
    return Watch()


def _widened(values: Array, published: Distribution, alarm: Watch, record: Record) -> Array:
    """Shift and stretch the covers by the bias and spread that the alarm found. They never narrow.

    The alarm measures both in standard deviations. There is no reason to secure more power after a fall in
    load, or once the forecast has adapted to the fault. So, with z the latest normal scores, the shift is at
    most their mean, and the stretch is at most √(2 · mean(max(z, 0)²)).
    """
    scores = normal_score(record["logit"][record["day"] > record["day"][-1] - LATEST_DAYS])
    upside = float(np.sqrt(2 * np.mean(np.maximum(scores, 0) ** 2)))
    stretch = max(min(alarm.stretch, upside), LEAST_STRETCH if alarm.shift > -0.5 else 1)
    low, median, high = np.hsplit(published.quantile([0.16, 0.5, 0.84]), 3)
    return median + max(min(alarm.shift, scores.mean()), 0) * (high - low) / 2 + stretch * (values - median)


def _rests_on_observed_weather(record: Record) -> bool:
    """Whether the record still relies on hindcasts with observed weather, whose errors are too small.

    It does while it has any such hindcast, and fewer than `PROVISIONAL_DAYS` days of true forecasts.
    """
    if USED_OBSERVED_WEATHER not in record:
        return False
    verified = first_lead(record)
    observed_weather = verified[USED_OBSERVED_WEATHER] == 1
    return (
        bool(observed_weather.any())
        and len(run_starts(verified["day"][~observed_weather])) < PROVISIONAL_DAYS
    )


def _days(record: Record) -> int:
    return len(record.runs("day")[0])
