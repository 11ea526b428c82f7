import json
import socket
import zipfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

from gridmargin.home.config import Zone
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.store.series import latest, read_versions
from gridmargin.home.store.zone import Store
from gridmargin.jobs.ingest.fetch import fetch
from monitoring.alerts import open_incidents
from tests.homes import configure
from tests.providers import IMPATIENT, TOKEN, Providers

USUAL = {
    "entsoe": {"area": "10YFR-RTE------C", "series": ["load"]},
    "odre": {},
    "energy-charts": {"country": "de", "bidding_zone": "DE-LU"},
    "elexon": {},
    "nyiso": {},
    "aemo": {"area": "NSW1"},
    "eia": {"area": "PJM"},
    "open-meteo": {"places": {"North": [50.0, 3.0], "South": [43.0, 5.0]}},
}
CURRENCIES = {"elexon": "GBP", "nyiso": "USD", "aemo": "AUD", "energy-charts": "EUR"}


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """A source that was left at its default address fails here, before any name is looked up."""
    look_up = socket.getaddrinfo

    def guarded(host, *arguments, **options):
        assert host == "127.0.0.1", f"{host} is not played by a test server"
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("ENTSOE_TOKEN", TOKEN)
    monkeypatch.setenv("EIA_API_KEY", TOKEN)


@dataclass
class Fed:
    """A zone whose sources are `providers`."""

    home: Path
    zone: Zone
    providers: Providers

    @property
    def store(self):
        return Store(self.home, self.zone)

    def fetch(self, progress=None, **later):
        """Receipts by subject, after letting `later` pass."""
        self.providers.now += pd.Timedelta(**later or {"hours": 0})
        return {r.subject: r for r in fetch(self.home, self.zone, self.providers.now, progress)}

    def stored(self, series):
        return latest(read_versions(self.store, series))["value"]

    def assert_holds(self, series, first, last):
        """Every hour from `first` to `last` once, with its true value."""
        expected, stored = self.providers.truth[series][first:last], self.stored(series)[first:last]
        assert len(expected) > 0
        assert list(stored.index) == list(expected.index)
        assert stored.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-6)

    def incidents(self):
        return {i.condition.subject: i.condition.what for i in open_incidents(IncidentBook(self.home))}

    def written(self):
        """All bytes in the home, unpacked."""
        parts = []
        for path in (path for path in self.home.rglob("*") if path.is_file()):
            parts += [str(path).encode(), path.read_bytes()]
            if path.suffix == ".zip":
                with zipfile.ZipFile(path) as archive:
                    parts += map(archive.read, archive.namelist())
        return b"\n".join(parts)


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


@pytest.fixture
def fed(tmp_path):
    """`fed({"kind": "odre"}, ...)`. In a source's `url`, {url} is the test server's address."""
    with ExitStack() as stack:

        def make(*sources, now="2026-02-10T08:00Z", days=5, extra="", **zone):
            providers = stack.enter_context(Providers(now, days + 30))
            for source in sources:
                kind = source["kind"]
                if kind in CURRENCIES:
                    zone.setdefault("currency", CURRENCIES[kind])
                keys = {} if kind == "folder" else IMPATIENT | {"url": "{url}"}
                keys |= {"history_days": days, **USUAL[kind]} if kind in USUAL else {}
                keys |= {"history_url": "{url}", "past_runs_url": "{url}"} if kind == "open-meteo" else {}
                table = "".join(f"{key} = {as_toml(value)}\n" for key, value in (keys | source).items())
                extra += "[[zones.test.sources]]\n" + table.replace("{url}", providers.url)
            return Fed(tmp_path, configure(tmp_path, extra=extra, **zone), providers)

        yield make
