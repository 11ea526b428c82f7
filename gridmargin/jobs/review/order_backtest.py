"""Follows each morning's order through a backtest, and says what it came to."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Forecast
from forecasting.core.timeline import END_OF_TIME, Timeline, microseconds
from forecasting.core.variables import LOAD, PRICE
from forecasting.risk.assessment import Question
from forecasting.risk.order import Line
from forecasting.risk.ordering import make_order
from forecasting.risk.proof import FLAT, ORDER, SHAPED, Proof, prove
from gridmargin.home.store.ledger import ModelLedger
from gridmargin.jobs.forecast.ensembles import hindcast_ensemble
from gridmargin.jobs.forecast.load import Candidate, load_ledger
from gridmargin.jobs.forecast.markets import Issued, sources
from gridmargin.jobs.forecast.zone_day import ZoneDay
from validation.figures import amount, energy, money


def replay_orders(period: ZoneDay, forecasts: Sequence[Forecast], asked: Question) -> Array:
    """The MW that the orders have bought for each step of each forecast, when every order is followed."""
    clock = period.zone.clock
    ledger = load_ledger(period, Candidate(period.zone.model, period.zone.model_settings))
    loads = {clock.local_day(forecast.targets.issue_time): forecast for forecast in forecasts}
    prices = _price_ledgers(period, lambda day: loads.get(day) or ledger.forecast(day), list(loads))
    histories = {each: each.history(period.first_day) for each in (ledger, *prices)}
    bought, early = [], list[Line]()
    for day, load in period.progress(list(loads.items()), "Ordering") if period.progress else loads.items():
        made = {ledger: load} | {each: found for each in prices if (found := each.forecast(day))}
        used = list(made)[:2]  # the load, and the first of the price models that gave a forecast
        order = make_order(
            {each.variable: made[each] for each in used},
            {each.variable: period.record_on(day, each, histories[each]) for each in used},
            _holding(asked, early),
        )
        times = load.targets.steps.times
        bought.append(np.zeros(len(times)))
        for line in early + order.lines:
            bought[-1][slice(*times.searchsorted([line.start, line.end]))] += line.signed_megawatts
        early = [line for line in order.lines if line.day > order.day]
        for each, forecast in made.items():
            histories[each].append(forecast)
    return np.concatenate(bought)


def _price_ledgers(period: ZoneDay, load: Issued, days: list[dt.date]) -> list[ModelLedger]:
    """Those of the price models that a live zone would have turned to on these days, the best first."""
    ledgers, lacking = [], set(days)
    for _, build in sources(period, PRICE, {LOAD: load}):
        with suppress(TooLittleHistory):
            if lacking and (source := build()):
                ledgers.append(hindcast_ensemble(period, PRICE, source)[0])
                lacking = {day for day in lacking if ledgers[-1].forecast(day) is None}
    return ledgers


def _holding(asked: Question, lines: list[Line]) -> Question:
    """The question, with what an earlier order bought among its supply."""
    if not lines:
        return asked
    rows = [{"start": line.start, "end": line.end, "megawatts": line.signed_megawatts} for line in lines]
    traded = pd.DataFrame(rows).assign(name="trade", outage_rate=0.0, price=np.nan)
    return replace(asked, blocks=pd.concat([asked.blocks, traded], ignore_index=True))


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
