"""What the commands say about files, and in which encoding."""

import os
import subprocess
import sys

import pytest

from forecasting.core.errors import InputError
from gridmargin.cli import main
from gridmargin.home.config import load_zone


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


@pytest.mark.parametrize("line", ['step_minutes = "15"', "step_minutes\u00a0= 15", "step_minutes = “15”"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_configuration_as_people_save_it(tmp_path, line, encoding):
    (tmp_path / "gridmargin.toml").write_text(f'[zones."Rhône"]\ntimezone = "UTC"\n{line}\n', encoding)
    assert load_zone(tmp_path, "Rhône").step_minutes == 15


def test_a_configuration_in_another_code_page_is_to_be_saved_again(tmp_path):
    (tmp_path / "gridmargin.toml").write_text('[zones.a]\n# Нагрузка\ntimezone = "UTC"\n', "cp1251")
    with pytest.raises(InputError, match=r"line 2: .*save it as UTF-8\.$"):
        load_zone(tmp_path, "a")
