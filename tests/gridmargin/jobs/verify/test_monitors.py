import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, poisson

from benchmarks.errors import DEPENDENCE, DRIFTING, issued_at_nine, monitor_input
from forecasting.core.breaches import Tally, chance_of_so_many
from gridmargin import Home
from gridmargin.jobs.verify.monitors import SECOND_DAY_CAUTION
from tests.desks import ISSUE, SUPPLY, load, settle
from tests.homes import DAY
from validation.sequential import episodes


@pytest.mark.parametrize(
    "name", ["hourly autocorrelation 0.95", "one value a day, autocorrelation 0.5", DRIFTING, None]
)
def test_the_second_day_adds_at_most_one_false_alarm_in_25_years(name):
    rng, years = np.random.default_rng(21), 400
    errors = DEPENDENCE[name](rng, years * 365) if name else issued_at_nine(0.95, 2)(rng, years * 365)[:, 24:]
    cautious, plain = (len(episodes(*monitor_input(errors), caution=c)) for c in (SECOND_DAY_CAUTION, 1))
    assert cautious <= poisson.ppf(0.95, years / 25) < plain


@pytest.mark.parametrize("relies_on_it", [True, False])
def test_a_fault_of_the_second_day_alone_is_an_alarm_if_orders_rely_on_it(tmp_path, relies_on_it):
    order = "order = { day_ahead_mw = 100 }\n" * relies_on_it
    zone = settle(tmp_path, SUPPLY + order, load_from="ensemble", ensemble_method="raw")
    truth, rng, runs = load(ISSUE + 4 * DAY)["load"], np.random.default_rng(1), []
    for day in pd.date_range(ISSUE - 25 * DAY, ISSUE).date:
        times = zone.clock.steps(day + DAY, day + 2 * DAY).times
        centre = truth[times] + rng.normal(0, 100, 48) - np.repeat([0, 400], 24)
        members = pd.DataFrame(centre.to_numpy()[:, None] + rng.normal(0, 100, (48, 50))).add_prefix(
            "member_"
        )
        runs.append(members.assign(issue_time=zone.clock.instant(day), valid_time=times))
    (home := Home(tmp_path)).ingest(load(ISSUE))
    home.ingest(pd.concat(runs), "load")
    (health,) = home.run(date=ISSUE)
    assert not health.monitors["load"].alarm
    alarms = [
        each.condition.subject for each in home.status()[0].incidents if each.condition.kind == "calibration"
    ]
    assert alarms == ["second-day load"] * relies_on_it


@pytest.mark.parametrize(("breached", "days"), [(0, 0), (0, 30), (4, 365), (12, 365), (30, 30)])
def test_the_chance_of_so_many_breaches_is_the_binomial_tail(breached, days):
    found = chance_of_so_many(Tally(breached, days, None), 0.01)
    assert found == pytest.approx(binom.sf(breached - 1, days, 0.01), abs=1e-12)
