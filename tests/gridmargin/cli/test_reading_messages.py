"""What the commands say about files, and in which encoding."""

import os
import subprocess
import sys

import pytest

from gridmargin.cli import main


def test_accents_survive_an_ascii_locale(tmp_path):
    (file := tmp_path / "supply.csv").write_text("name,Région,megawatts\nGénissiat,Rhône,420\n", "cp1252")
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    command = [sys.executable, "-c", "from gridmargin.cli import main; main()", "read", file]
    done = subprocess.run([*command, "--where", "Région=Rhône"], env=os.environ | locale, capture_output=True)
    assert "Génissiat,420" in done.stdout.decode(), done.stderr


@pytest.mark.parametrize("header", ["issue_time,valid_time,a,q50", "b,valid_time,observed,q50"])
def test_no_message_names_an_option_that_the_command_lacks(tmp_path, capsys, header):
    (file := tmp_path / "forecast.csv").write_text(f"{header}\n2024-01-01T00:00Z,2024-01-02T00:00Z,1,2\n")
    with pytest.raises(SystemExit):
        main(["check", str(file)])
    message = capsys.readouterr().err
    assert "there is no column" in message
    assert "--" not in message.replace(str(file), "")
