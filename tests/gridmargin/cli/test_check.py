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


def test_a_pass_says_what_it_could_have_missed(gridmargin, tmp_path):
    table().to_parquet(tmp_path / "f.parquet")
    text, data = (gridmargin("check", tmp_path / "f.parquet", *flag).out for flag in ([], ["--json"]))
    rate = json.loads(data)["rates"][0]

    assert (rate["name"], rate["periods"], rate["risk"]) == ("outcomes above q90", 2160, 0.1)
    assert rate["low"] < rate["rate"] < rate["high"] and rate["detectable"] > 0.1
    assert "could have missed" in text.splitlines()[0] and f"to {rate['high']:.1%})" in text


def test_pooled_tables_keep_their_own_clocks(gridmargin, tmp_path):
    paths = [tmp_path / "a.parquet", tmp_path / "b.csv"]
    table(bias=2 * (np.arange(24) == 12)).to_parquet(paths[0])
    table(bias=2 * (np.arange(24) == 4)).to_csv(paths[1], index=False)
    out = gridmargin("check", *paths, "--timezone", "UTC+1", "--timezone", "Asia/Tokyo").out

    assert "4,320 outcomes on 91 days in 2 tables" in out and "at 13:00, running low" in out
    assert "once for each" in gridmargin("check", *paths, *["--timezone", "UTC"] * 3).err


@pytest.mark.parametrize(
    ("value", "days", "covers", "status", "words"),
    [
        (9, 2, True, 0, "leaves out 2 doubtful values: 2 above cover_day."),
        (9, 4, True, 3, "if they are real, the covers do not hold"),
        (0, 4, True, 0, "leaves out 4 doubtful values: 0 above cover_day."),
        (9, 80, False, 3, "if they are real, the forecast is not calibrated"),
    ],
)
@pytest.mark.parametrize("pooled", [False, True])
def test_doubtful_values_are_told_and_can_deny_a_pass(
    gridmargin, tmp_path, value, days, covers, status, words, pooled
):
    made, paths = table(), [tmp_path / "a.csv", tmp_path / "b.csv"][: 1 + pooled]
    made = made.assign(cover_day=made["q50"] + 5 * (made["q90"] - made["q50"])) if covers else made
    made.to_csv(paths[-1], index=False)
    out = made.index.isin(len(made) - 12 - 24 * np.arange(days))
    made["doubtful"] = (made["q50"] + value * (made["q90"] - made["q50"])).where(out)
    for path in paths[:1] if covers else paths:  # without covers, a sound table would drown the signal
        made.assign(observed=made["observed"].mask(out)).to_csv(path, index=False)
    outcome = gridmargin("check", *paths)
    assert outcome.status == status and words in outcome.out
