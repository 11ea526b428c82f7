import json

import numpy as np
import pytest

from benchmarks.errors import forecast_table


def table(days=90, bias=0):
    return forecast_table(np.random.default_rng(0).standard_normal((days, 24)) + bias, (10, 50, 90))


@pytest.mark.parametrize(
    ("days", "bias", "status", "words"),
    [(90, 0, 0, "calibrated"), (90, 1, 1, "failed"), (5, 0, 3, "not enough evidence")],
)
def test_the_exit_status_is_the_verdict(gridmargin, tmp_path, days, bias, status, words):
    table(days, bias).to_csv(tmp_path / "f.csv", index=False)
    table(days, bias).to_parquet(tmp_path / "f.parquet")
    text, data = (
        gridmargin("check", tmp_path / "f.csv"),
        gridmargin("check", tmp_path / "f.parquet", "--json"),
    )

    assert text.status == data.status == status
    assert text.out.lower().startswith(words) and json.loads(data.out)["status"] == words
    assert ("running low" in text.out) == bool(bias)


@pytest.mark.parametrize(("zone", "hour"), [("asia/tokyo", "at 21:00"), ("UTC+1", "at 13:00")])
def test_findings_are_in_local_time(gridmargin, tmp_path, zone, hour):
    table(bias=2 * (np.arange(24) == 12)).to_parquet(tmp_path / "f.parquet")
    assert hour in gridmargin("check", tmp_path / "f.parquet", "--timezone", zone).out


@pytest.mark.parametrize(
    ("dropped", "options", "cause"),
    [
        (["q10", "q50", "q90"], [], "quantile"),
        (["issue_time"], [], "issue_time"),
        ([], ["--risk", "1"], "--risk"),
        ([], ["--timezone", "Mars"], "Mars"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(gridmargin, tmp_path, dropped, options, cause):
    table(2).drop(columns=dropped).to_csv(tmp_path / "f.csv", index=False)
    outcome = gridmargin("check", tmp_path / "f.csv", *options)
    assert outcome.status == 2 and cause in outcome.err and not outcome.out
