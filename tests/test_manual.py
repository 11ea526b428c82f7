"""Every example of the manual works as printed, and its generated pages are current.

Each page's examples run in order, on 14 January 2026, in a folder that is a home and holds simulated files.
Those that cannot run are in `ONLY_PARSED`, and `pytest -v -k only_parsed` lists them.
"""

import argparse
import datetime as dt
import re
import runpy
import shutil
import socket
import subprocess
import sys
import time
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

import mlflow
import pandas as pd
import pytest
import typer.main
import yaml

import gridmargin as api
from docs import generate
from gridmargin.cli import app
from gridmargin.home.config import load_zones
from gridmargin.inputs.simulator import Simulation
from gridmargin.jobs.ingest import demo_feed
from gridmargin.jobs.upkeep import demo
from gridmargin.server import reads, writes
from monitoring import tracking
from tests.manual import LANGUAGES, PAGES, ROOT, anchors, examples, links, mentions

TODAY, DAY = dt.date(2026, 1, 14), dt.timedelta(days=1)
HISTORY_DAYS = 35  # the default model needs four weeks

ONLY_PARSED = {
    r"^gridmargin (up|serve)\b": "serves until it is stopped",
    r"^gridmargin demo .*--drift": "replays four months",
    r"^gridmargin models (promote|rollback)": "needs a review of seven months",
    r"^gridmargin .*\bDIR\b|^python (-m )?benchmarks": "needs real data, or minutes",
    r"^(make|uv|pip|python3 -m venv|git clone|\. |\.venv/)": "installs, or runs the tests",
    r"^(docker|cd |\(umask)": "needs Docker",
    r"^export |\$AIRFLOW_HOME": "needs the reader's own services",
    r"^curl ": "needs a running server",
}
VERDICTS = {"status": (0, 1), "check": (0, 1, 3)}  # exit statuses that are answers, and no failures
EXAMPLES = [example for page in PAGES for example in examples(page)]


def why_only_parsed(example):
    if example.language != "sh":
        return None
    made = (each.words for each in EXAMPLES if each.page == example.page and each.language == "sh")
    live = {words[2] for words in made if words[1:2] == ["init"] and "--preset" in words}
    if example.words[1:2] != ["init"] and live & set(example.words):
        return "asks a live service"
    return next((why for pattern, why in ONLY_PARSED.items() if re.search(pattern, example.text)), None)


def runs(example):
    return example.language in ("sh", "python", "csv") and not why_only_parsed(example)


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda _, to: pytest.fail(f"An example called {to}."))


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """A demo's home with a short history, two doubtful values and the files that the pages name."""
    folder, began = tmp_path_factory.mktemp("manual"), time.monotonic()
    morning = pd.Timestamp(f"{TODAY} 14:30", tz="Europe/Paris")

    def now(tz=None):
        return (morning + pd.Timedelta(seconds=round(time.monotonic() - began, 6))).tz_convert(tz)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pd.Timestamp, "now", now)
        patch.setattr(demo_feed, "HISTORY_DAYS", HISTORY_DAYS)
        patch.setattr(demo_feed, "ENSEMBLE_DAYS", 5)
        patch.setattr(demo, "CONFIGURATION", demo.CONFIGURATION.replace("days = 7", "days = 2"))
        list(demo.demo(folder, now("UTC"), drift=False))
        spikes = pd.DataFrame({"time": ["2026-01-09T08:00Z", "2026-01-11T12:00Z"], "load": 90_000})
        api.Home(folder).ingest(spikes, "load", minutes=60)
        _write_files(folder, morning)
        yield folder


def _write_files(folder, morning):
    world = Simulation(TODAY - HISTORY_DAYS * DAY, TODAY + 7 * DAY)
    truth = world.truth[world.truth.index < morning.floor("h")]
    truth[["load", "temperature"]].to_csv(folder / "meter.csv")
    prices = {"expected_load": "load_forecast", "wind": "renewables_forecast"}
    truth[["price", *prices]].rename(columns=prices).to_csv(folder / "prices.csv")

    def ensemble(variable, members):
        table = pd.concat(
            world.ensemble(variable, TODAY - back * DAY, 3, members) for back in range(16, 0, -1)
        )
        return table.assign(observed=world.truth[variable].reindex(table["valid_time"]).to_numpy())

    single = ensemble("temperature", 1).drop(columns="observed").rename(columns={"m00": "temperature"})
    single.to_csv(folder / "weather-forecasts.csv", index=False)
    ensemble("temperature", 11).to_parquet(folder / "weather.parquet")
    ensemble("price", 5).to_parquet(folder / "pool.parquet")
    table = api.recalibrate(ensemble("load", 11), variable="load", method="raw")
    for name in ("forecasts", "france", "tokyo"):
        table.to_parquet(folder / f"{name}.parquet")


@pytest.mark.slow
@pytest.mark.parametrize("page", dict.fromkeys(example.page for example in EXAMPLES if runs(example)))
def test_a_pages_examples_run_in_order(page, prepared, gridmargin, tmp_path, monkeypatch, capsys):
    own, names = [example for example in EXAMPLES if example.page == page and runs(example)], {}
    shutil.copytree(prepared, tmp_path, dirs_exist_ok=True)
    text = "\n".join(example.text for example in own)
    for home in ("demo-home", "plant"):
        if home in text and not re.search(rf"gridmargin (init|demo --home) {home}\b", text):
            shutil.copytree(prepared, tmp_path / home)
    monkeypatch.chdir(tmp_path)
    for example in own:
        if example.language == "python":
            _run_python(example, names, capsys)
        elif example.language == "csv":
            _save_table(example, text)
        elif example.words[0] == "gridmargin":
            done = gridmargin(*example.words[1:])
            assert done.status in VERDICTS.get(example.words[1], (0,)), f"{example}\n{done.out}{done.err}"
        else:
            assert example.words[0] in ("cp", "head", "mkdir", "tar"), f"Run it, or say why not: {example}"
            subprocess.run(["bash", "-ec", example.text], check=True)


def _run_python(example, names, capsys):
    """A comment beside `print` is what it prints."""
    capsys.readouterr()
    if "import mlflow" in example.text:
        mlflow.set_tracking_uri(tracking.tracking_uri(Path.cwd()))
    try:
        exec(compile(example.text, example.page, "exec"), names)
    finally:
        mlflow.set_tracking_uri(None)
    printed = capsys.readouterr().out
    for promised in re.findall(r"^print\(.*\)  # (.*)", example.text, re.MULTILINE):
        assert promised in printed


def _save_table(example, commands):
    """Under the name that the text gives it. If no command takes it, it must at least be read."""
    name = (re.findall(r"`([\w-]+\.csv)`", example.lead_in) or ["example.csv"])[-1]
    Path(name).write_text(example.text, encoding="utf-8")
    if name not in commands:
        assert len(api.read(name, timezone="Europe/Paris")) == len(example.text.splitlines()) - 1


@pytest.mark.parametrize("example", [each for each in EXAMPLES if each.language == "toml"], ids=str)
def test_a_configuration_loads(example, tmp_path):
    """A fragment is given a zone and a time zone."""
    tables, text = tomllib.loads(example.text), example.text
    text += "[zones.any]\n" * ("zones" not in tables)
    text += '[defaults]\ntimezone = "Europe/Paris"\n' * ("[defaults]" not in text)
    (tmp_path / "gridmargin.toml").write_text(text, encoding="utf-8")
    assert load_zones(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "example",
    [pytest.param(each, id=f"{each} ({why})") for each in EXAMPLES if (why := why_only_parsed(each))],
)
def test_a_command_that_is_only_parsed_fits_its_program(example, monkeypatch):
    subprocess.run(["bash", "-n", "-c", example.text], check=True)
    words = example.words
    if "gridmargin" in words and words[0] in ("gridmargin", "docker"):
        command, rest = _find_command(words[words.index("gridmargin") + 1 :])
        command.make_context(command.name, rest)
    if words[0] == "make":
        subprocess.run([*words, "--dry-run"], cwd=ROOT, check=True, capture_output=True)
    elif words[0] == "docker":
        services = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]
        named = [word.partition("=")[0] for word in words[3:] if not word.startswith("-")]
        assert set(named[:1]) <= services.keys()
    elif words[0] == "curl":
        method, path = "POST" if "--json" in words else "GET", urlsplit(words[-1]).path
        routes = (*reads.router.routes, *writes.router.routes)
        assert any(method in route.methods and route.path_regex.match(path) for route in routes)
    elif words[0] == "python":
        _parse_benchmark(words, monkeypatch)


def _find_command(words):
    command = typer.main.get_command(app)
    while words and hasattr(command, "commands") and not words[0].startswith("-"):
        command, words = command.commands[words[0]], words[1:]
    return command, words


def _parse_benchmark(words, monkeypatch):
    """Start it, and stop it as soon as it has accepted its arguments."""
    script, *arguments = [word for word in words[1:] if word != "-m"]
    parse = argparse.ArgumentParser.parse_args
    monkeypatch.setattr(
        argparse.ArgumentParser, "parse_args", lambda parser: sys.exit(parse(parser, arguments))
    )
    path = ROOT / f"{script.removesuffix('.py').replace('.', '/')}.py"
    assert "parse_args()" in path.read_text(encoding="utf-8")
    with pytest.raises(SystemExit) as stopped:
        runpy.run_path(str(path), run_name="__main__")
    assert isinstance(stopped.value.code, argparse.Namespace)


@pytest.mark.parametrize("page", PAGES)
def test_a_page_names_only_commands_scripts_and_pages_that_exist(page):
    assert {example.language for example in examples(page)} <= set(LANGUAGES)
    for mention in mentions(page):
        if mention.startswith("gridmargin "):
            command, rest = _find_command(mention.split()[1:])
            flags = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
            assert {word for word in rest if word.startswith("--")} <= flags | {"--help"}, mention
        elif script := re.search(r"\bbenchmarks\.([a-z_]+)", mention):
            source = (ROOT / f"benchmarks/{script[1]}.py").read_text(encoding="utf-8")
            assert all(f'"{flag}"' in source for flag in re.findall(r"--[\w-]+", mention)), mention
    for link in (link for link in links(page) if "://" not in link):
        name, _, anchor = link.partition("#")
        target = Path(page).parent / name if name else page
        assert (ROOT / target).exists() and (not anchor or anchor in anchors(target)), link


def test_the_generated_pages_are_current():
    stale = [path.name for path, text in generate.pages().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run `make reference`"
