import shutil

import pandas as pd
import pytest

from gridmargin.home.config import load_zone
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.zone_day import open_day
from gridmargin.jobs.report.report import report
from gridmargin.jobs.verify.health import verify
from tests import estates
from tests.gridmargin.server.serving import NAME
from tests.healths import leave_health


@pytest.fixture(scope="package")
def worked(tmp_path_factory):
    """Today's work for a zone that is short of supply, beside a green zone and one that never ran."""
    home, now = tmp_path_factory.mktemp("home"), pd.Timestamp.now("UTC")
    due = estates.just_due("Asia/Kolkata", now)
    estates.configure(home, {"calm": due, "new": due, NAME: due})
    estates.add_to_configuration(
        home, "supply = { firm_mw = 9000 }\norder = { trade_by = 00:00:00, alert_minutes = 1440 }\n"
    )
    estates.fill(home, zone := load_zone(home, NAME), now, days=45)
    entries = forecast(zone_day := open_day(home, zone, None, now))
    report(zone_day, verify(zone_day, entries, now), entries, now)
    leave_health(home, "calm")
    return home


@pytest.fixture
def home(worked, tmp_path):
    return shutil.copytree(worked, tmp_path / "home")
