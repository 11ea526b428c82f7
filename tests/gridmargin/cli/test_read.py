import subprocess
import sys

import pytest


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "file.csv").write_text(text)
        return tmp_path / "file.csv"

    return write


def test_a_series_goes_to_standard_output_and_notes_to_standard_error(gridmargin, write):
    file = write("time;load (kW)\n2024-07-01 02:00;1500,5\n")
    outcome = gridmargin("read", file, "--series", "load", "--timezone", "europe/paris")
    assert (outcome.status, outcome.out) == (0, "time,value\n2024-07-01T00:00:00Z,1.5005\n")
    assert "'kW'" in outcome.err


def test_an_ensemble_is_shown_as_its_mean_or_whole(gridmargin, write):
    file = write("issue_time,valid_time,observed,m00,m01\n2024-07-01T00:00Z,2024-07-02T00:00Z,7,1,2\n")
    assert gridmargin("read", file, "--series", "temperature").out.endswith("2024-07-02T00:00:00Z,1.5\n")
    assert gridmargin("read", file, "--series", "observed").out.endswith("Z,7.0\n")
    assert gridmargin("read", file).out.endswith("Z,7.0,1.0,2.0\n")


def test_a_files_text_stays_text(gridmargin, write):
    outcome = gridmargin("read", write("name,megawatts\n=1+1\x1b[31m,5\n"))
    assert outcome.out.splitlines()[1] == ",,'=1+1 [31m,5.0,0.0,"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [([], "--series"), (["--timezone", "Paris"], "IANA"), (["--stamps", "middle"], "'start' or 'end'")],
)
def test_unusable_options(gridmargin, write, arguments, message):
    outcome = gridmargin("read", write("time,load,price\n2024-07-01T00:00Z,1,2\n"), *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_options_are_imported_without_pandas():
    code = "import sys; from gridmargin.inputs.files import ReadOptions; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
