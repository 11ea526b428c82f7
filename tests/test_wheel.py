"""The product as a user installs it: outside the checkout, without the development tools."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import psutil
import pytest

from tests import estates
from tests.gridmargin.launch.running import logged_in, running_up, stack_for, started_for, until

pytestmark = pytest.mark.services

ROOT = Path(__file__).parents[1]
UV = Path(sys.executable).with_name("uv")
SHIPPED = {name: name for name in ("gridmargin", "forecasting", "monitoring", "validation")} | {
    "dags": "gridmargin_dags"
}


def call(*command, cwd):
    own = ("PYTHONPATH", "VIRTUAL_ENV", "GRIDMARGIN_", "MLFLOW_", "AIRFLOW", "GIT_")
    settings = {key: value for key, value in os.environ.items() if not key.startswith(own)}
    done = subprocess.run(command, cwd=cwd, env=settings, capture_output=True, text=True, timeout=1800)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the working tree's sources, whether or not they are committed."""
    folder = tmp_path_factory.mktemp("source")
    for name in SHIPPED:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], [*author, "commit", "--message", "Sources"]):
        call("git", *command, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    call(UV, "build", "--wheel", "--python", sys.executable, "--out-dir", folder, cwd=source)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def elsewhere(tmp_path_factory):
    folder = tmp_path_factory.mktemp("elsewhere")
    call(UV, "venv", "--python", sys.executable, "venv", cwd=folder)
    yield folder
    shutil.rmtree(folder / "venv")


def test_the_wheel_holds_every_template_preset_and_dag_and_nothing_else(source, wheel):
    expected = {
        f"{installed}/{path.relative_to(source / name)}"
        for name, installed in SHIPPED.items()
        for path in (source / name).rglob("*")
        if path.is_file()
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


def install(package, elsewhere):
    """Returns the installed command."""
    programs = elsewhere / "venv" / "bin"
    options = ["--reinstall-package", "gridmargin", "--constraint", ROOT / "constraints.txt"]
    call(UV, "pip", "install", "--python", programs / "python", *options, package, cwd=elsewhere)
    return programs / "gridmargin"


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_once_installed(origin, source, wheel, elsewhere):
    program = install(wheel if origin == "wheel" else f"git+{source.as_uri()}", elsewhere)
    home = elsewhere / origin
    call(program, "demo", "--home", home, cwd=elsewhere)
    assert any(home.glob("forecasts/demo/*-load.csv")) and any(home.glob("reports/demo/*.html"))
    call(program, "init", home / "new", "--preset", "france", cwd=elsewhere)
    assert "Europe/Paris" in (home / "new" / "gridmargin.toml").read_text()


def test_up_starts_from_the_wheel_and_ends_as_a_whole_if_a_part_dies(wheel, elsewhere):
    program, stack = install(wheel, elsewhere), stack_for(elsewhere / "home")
    estates.configure(stack.home, {"z": {"timezone": "UTC"}})
    folder = Path(call(program, "up", "--dags-folder", cwd=elsewhere).strip())
    assert folder.is_relative_to(elsewhere.resolve())
    with running_up(stack, program) as up:
        airflow = logged_in(stack)
        until(lambda: airflow.get("/api/v2/dags").json().get("total_entries") == 8, up)
        assert {Path(dag["fileloc"]).parent for dag in airflow.get("/api/v2/dags").json()["dags"]} == {folder}
        children = psutil.Process(up.pid).children()
        next(child for child in children if "monitoring.tracking_server" in child.cmdline()).kill()
        assert up.wait(300) == 1
    assert "mlflow ended with status -9" in up.output.read_text()
    assert started_for(stack.home) == []
