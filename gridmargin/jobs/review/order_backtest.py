"""Follows each morning's order through a backtest, and says what it came to."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from forecasting.core.distribution import Array
from forecasting.core.record import Forecast
from forecasting.core.timeline import END_OF_TIME, Timeline, microseconds
from forecasting.core.variables import LOAD, PRICE
from forecasting.risk.assessment import Question
from forecasting.risk.ordering import make_order
from forecasting.risk.proof import FLAT, ORDER, SHAPED, Proof, prove
from gridmargin.jobs.forecast.load import Candidate, load_ledger
from gridmargin.jobs.forecast.zone_day import ZoneDay
from validation.figures import amount, energy, money

PRICE_DAYS = 7  # of known prices, whose mean by time of day steers the order


def replay_orders(
    period: ZoneDay, forecasts: Sequence[Forecast], asked: Question, prices: Timeline | None
) -> Array:
    """The MW that each forecast's order buys for each of its steps."""
    ledger = load_ledger(period, Candidate(period.zone.model, period.zone.model_settings))
    history, bought = ledger.history(period.first_day), []
    for forecast in period.progress(forecasts, "Ordering") if period.progress else forecasts:
        times, day = forecast.targets.steps.times, asked.clock.local_day(forecast.targets.issue_time)
        record = period.record_on(day, ledger, history)
        order = make_order({LOAD: forecast}, {LOAD: record}, asked, _recent_prices(prices, forecast))
        bought.append(np.zeros(len(times)))
        for line in order.lines:
            bought[-1][slice(*times.searchsorted([line.start, line.end]))] += line.megawatts
        history.append(forecast)
    return np.concatenate(bought)


def _recent_prices(prices: Timeline | None, forecast: Forecast) -> Array | None:
    if prices is None:
        return None
    steps = forecast.targets.steps
    days = prices.steps.on_days(steps.day[0] - PRICE_DAYS, steps.day[0])
    known = pd.Series(prices.known(PRICE, forecast.targets.issue_time)[days])
    by_slot = known.groupby(prices.steps.slot[days]).mean().reindex(steps.slot)
    return None if known.isna().all() else by_slot.fillna(known.mean()).to_numpy()


def proof_of(table: pd.DataFrame, asked: Question, prices: Timeline | None) -> Proof | None:
    """None if no day-ahead forecast has an outcome."""
    issued, valid = (
        asked.clock.locate(pd.DatetimeIndex(table[name])).day for name in ("issue_time", "valid_time")
    )
    if (ahead := table[(valid == issued + 1) & table["observed"].notna()]).empty:
        return None
    times = microseconds(ahead["valid_time"])
    price = np.full(len(times), np.nan) if prices is None else prices.outcomes(PRICE, END_OF_TIME)(times)
    return prove(ahead, price, asked.blocks, asked.clock)


def describe_proof(proof: Proof, currency: str | None) -> str:
    ways, priced = proof.ways, proof.unpriced < 1
    shown = pd.DataFrame({"weeks short": ways["weeks_short"].map(f"{{}} of {proof.weeks}".format)})
    shown["bought"] = ways["mwh"].map(energy)
    if priced:
        shown[f"cost {currency or ''}".strip()] = ways["cost"].map(amount)
    lines = [
        "Buying each morning for the next day by",
        shown.rename({name: f"{name}, {share:.1%}*" for name, share in proof.shares.items()}).to_string(),
        "* Sized in hindsight, to leave no more weeks short than the order. A surplus earns nothing.",
    ]

    def saves(way: str) -> str:
        saving = (ways.loc[FLAT] - ways.loc[way])["cost" if priced else "mwh"]
        size = money(abs(saving), currency or "in the prices' currency") if priced else energy(abs(saving))
        return f"{'saves' if saving >= 0 else 'loses'} {size}"

    if FLAT in ways.index:
        alike = f"; with the same hindsight, our margin {saves(SHAPED)}" if SHAPED in ways.index else ""
        lines.append(f"Against the flat reserve the order {saves(ORDER)}{alike}.")
    else:
        lines.append("No flat percentage of the median leaves as few weeks short.")
    if priced and proof.unpriced:
        lines.append(f"{proof.unpriced:.2%} of the steps have no price, and cost nothing.")
    if proof.outages:
        lines.append("The outages are simulated: one history, drawn at the schedule's rates.")
    return "\n".join(lines)
