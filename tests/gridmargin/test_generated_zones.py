"""Awkward zones through the product's own backtest, data checks included: no crash, and no absurd cover."""

import numpy as np
import pytest

import gridmargin
from forecasting.calibration.covers import COVERS
from tests.generated_zones import generate

QUICK = (0, 1)
SEEDS = [*QUICK, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(len(QUICK), 14))]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_day_gets_covers_that_are_in_proportion_and_hold_a_week_after_a_change(seed):
    zone = generate(seed)
    table = gridmargin.backtest(
        zone.table, timezone="UTC", start=zone.start, end=zone.end, weather=["temperature"]
    ).set_index("valid_time")
    truth = zone.truth[str(zone.start) :]
    assert table.index.equals(truth.index), zone

    ladder = table[["q01", "q50", "q99", *COVERS]].to_numpy()
    assert np.isfinite(ladder).all(), zone
    assert (np.diff(ladder, axis=1) >= -1e-9 * truth.abs().max()).all(), zone
    assert np.abs(ladder).max() <= 2 * zone.truth.abs().max(), zone

    table, truth = table[zone.settled :], truth[zone.settled :]
    assert (truth > table["cover_day"]).resample("D").max().sum() <= 3, zone
    assert (table["cover_week"] - table["q50"]).median() <= 1.25 * truth.abs().max(), zone
