"""What recalibration made of an ensemble table, in a few lines."""

import numpy as np
import pandas as pd

from forecasting.core.distribution import PERCENTILES, Distribution
from forecasting.core.variables import PRICE
from forecasting.ensembles.combine import member_columns
from forecasting.ensembles.dressing import empirical
from forecasting.pipeline.tables import QUANTILE_COLUMNS
from validation.scores import pinball

_KEY = ["issue_time", "valid_time"]
_MOST_SCORED = 200_000  # rows; a longer table is scored on its latest


def summarise(ensemble: pd.DataFrame, forecasts: pd.DataFrame, variable: str) -> str:
    columns, cold = member_columns(ensemble), forecasts["quality"].str.contains("cold-start")
    issues = forecasts["issue_time"].nunique()
    lines = [f"{len(forecasts):,} rows from {issues:,} issues of {len(columns)} members."]
    if skipped := len(ensemble) - len(forecasts):
        lines.append(f"{skipped:,} rows without any member were left out.")
    if variable == PRICE:
        zone = forecasts.attrs["timezone"]
        unknown = "The market day is unknown, so the last 24 hours' prices went unused: give --timezone."
        lines.append(f"Delivery days are those of {zone}." if zone else unknown)
    verified = forecasts["observed"].notna()
    if not verified.any():
        return "\n".join([*lines, "The table has no outcomes: nothing was learnt and nothing can be scored."])
    if cold.any():
        lines.append(f"{cold.sum():,} rows rest on few outcomes and are labelled cold-start.")
    settled = verified & ~cold
    scored = forecasts[settled if settled.any() else verified].tail(_MOST_SCORED)
    members = ensemble.set_index(_KEY).loc[pd.MultiIndex.from_frame(scored[_KEY]), columns].to_numpy(float)
    raw = Distribution(empirical(np.where(np.isfinite(members), members, np.nan))).quantile(PERCENTILES)
    observed = scored["observed"].to_numpy()
    which = "after the cold start" if cold.any() and settled.any() else "with an outcome"
    lines += [
        "",
        f"On {len(scored):,} rows {which}:",
        f"{'':<14}{'CRPS':>10}{'Below q01':>12}{'Above q99':>12}",
    ]
    for name, quantiles in (("Raw members", raw), ("Forecast", scored[QUANTILE_COLUMNS].to_numpy())):
        crps = 2 * pinball(observed, quantiles, PERCENTILES).mean()
        below, above = (observed < quantiles[:, 0]).mean(), (observed > quantiles[:, -1]).mean()
        lines.append(f"{name:<14}{crps:>10.4g}{below:>12.2%}{above:>12.2%}")
    return "\n".join(lines)
