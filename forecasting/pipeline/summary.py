"""What a backtest's forecast table shows, in a few lines."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from forecasting.core.breaches import PERIODS, count_doubts, tally
from forecasting.core.clock import Clock, Integers, day_date
from forecasting.core.distribution import PERCENTILES
from forecasting.pipeline.tables import QUANTILE_COLUMNS
from validation.figures import power
from validation.scores import pinball


def summarise(table: pd.DataFrame, clock: Clock, risk: float) -> str:
    doubts, table = _doubts(table, clock), table[table["observed"].notna()]
    if table.empty:
        return "\n".join(["No outcome is known for these days.", *doubts])
    leads = _leads(table, clock)
    whole, table = table, table[leads == leads.min()]
    observed, median = table["observed"].to_numpy(), table["q50"].to_numpy()
    days = clock.locate(pd.DatetimeIndex(table["valid_time"])).day
    loss = pinball(observed, table[QUANTILE_COLUMNS].to_numpy(), PERCENTILES).mean()
    error = np.abs(observed - median).mean()
    below, above = (observed < table["q01"]).mean(), (observed > table["q99"]).mean()
    lines = [
        f"Pinball loss, 99 levels   {power(loss)}",
        f"Mean absolute error       {power(error)} ({error / np.abs(observed).mean():.2%} of the load)",
        f"Below q01, above q99      {below:.2%}, {above:.2%}",
        "",
        f"{'Cover':<12}{f'Breached (limit {100 * risk:g}%)':<28}Mean margin",
    ]
    for period in PERIODS:
        count = tally(period, days, observed, table[f"cover_{period}"].to_numpy(), median)
        lines.append(f"cover_{period:<6}{count!s:<28}{power(count.margin)}")
    lines += [*doubts, "", _alarms(table, days)]
    if fallback_days := len(np.unique(days[table["quality"].str.contains("fallback")])):
        lines.append(f"The fallback stood in on {fallback_days} days.")
    if leads.max() > leads.min():
        lines = ["A day ahead:", *lines, "", *_by_lead(whole, leads, clock)]
    return "\n".join(lines)


def summarise_prices(table: pd.DataFrame, clock: Clock) -> str:
    table = table[table["observed"].notna()]
    if table.empty:
        return "No outcome is known for these days."
    leads = _leads(table, clock)
    lines = [f"{'Lead day':<10}{'Pinball, 99 levels':<20}{'Mean absolute error':<21}Below q01, above q99"]
    for lead, rows in table.groupby(leads):
        observed = rows["observed"]
        loss = pinball(observed.to_numpy(), rows[QUANTILE_COLUMNS].to_numpy(), PERCENTILES).mean()
        scores = (f"{score:#.4g} per MWh" for score in (loss, (observed - rows["q50"]).abs().mean()))
        below, above = (observed < rows["q01"]).mean(), (observed > rows["q99"]).mean()
        lines.append("{:<10}{:<20}{:<21}{:.2%}, {:.2%}".format(lead, *scores, below, above))
    first = table[leads == leads.min()]
    return "\n".join([*lines, "", _alarms(first, clock.locate(pd.DatetimeIndex(first["valid_time"])).day)])


def _doubts(table: pd.DataFrame, clock: Clock) -> list[str]:
    if "doubtful" not in table:
        return []
    leads = _leads(table, clock)
    table = table[leads == leads.min()]
    days = clock.locate(pd.DatetimeIndex(table["valid_time"])).day
    covers = {period: table[f"cover_{period}"].to_numpy() for period in PERIODS}
    return [f"These counts leave out {count_doubts(days, table['doubtful'].to_numpy(), covers)}."]


def _alarms(table: pd.DataFrame, days: Integers) -> str:
    alarmed = np.unique(days[table["quality"].str.contains("alarm")])
    spells = np.split(alarmed, np.flatnonzero(np.diff(alarmed) > 1) + 1) if len(alarmed) else []
    listed = ", ".join(f"{day_date(spell[0])} to {day_date(spell[-1])}" for spell in spells)
    return f"Calibration alarms: {listed or 'none'}"


def _leads(table: pd.DataFrame, clock: Clock) -> Integers:
    issued, valid = (clock.locate(pd.DatetimeIndex(table[name])).day for name in ("issue_time", "valid_time"))
    return valid - issued


def _by_lead(table: pd.DataFrame, leads: Integers, clock: Clock) -> Iterator[str]:
    yield f"{'Lead day':<10}{'Pinball':<14}{'Steps breached':<16}{'Days':<8}{'Weeks':<8}Weekly margin"
    for lead, rows in table.groupby(leads):
        observed, median = rows["observed"].to_numpy(), rows["q50"].to_numpy()
        days = clock.locate(pd.DatetimeIndex(rows["valid_time"])).day
        counts = [tally(p, days, observed, rows[f"cover_{p}"].to_numpy(), median) for p in PERIODS]
        step, day, week = (f"{count.breached / count.periods:.2%}" for count in counts)
        loss = pinball(observed, rows[QUANTILE_COLUMNS].to_numpy(), PERCENTILES).mean()
        yield f"{lead:<10}{power(loss):<14}{step:<16}{day:<8}{week:<8}{power(counts[-1].margin)}"
