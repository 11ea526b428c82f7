"""Follows each morning's order through a backtest, and says what it came to."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.clock import Clock
from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Forecast
from forecasting.core.timeline import END_OF_TIME, Timeline
from forecasting.core.variables import LOAD, PRICE
from forecasting.risk.assessment import Question
from forecasting.risk.order import Line
from forecasting.risk.ordering import make_order
from forecasting.risk.proof import FLAT, ORDER, SHAPED, Proof, Settled, prove, settle_ways
from forecasting.risk.supply import FIRM
from gridmargin.home.store.ledger import ModelLedger
from gridmargin.jobs.desk.prices import last_years_prices, price_table
from gridmargin.jobs.forecast.ensembles import hindcast_ensemble
from gridmargin.jobs.forecast.load import Candidate, load_ledger
from gridmargin.jobs.forecast.markets import Issued, sources
from gridmargin.jobs.forecast.zone_day import ZoneDay
from validation.figures import amount, energy, money, power


def replay_orders(period: ZoneDay, forecasts: Sequence[Forecast], asked: Question) -> tuple[Array, Array]:
    """The MW bought and the MW of reserve for each step of each forecast, when every order is followed."""
    clock = period.zone.clock
    ledger = load_ledger(period, Candidate(period.zone.model, period.zone.model_settings))
    loads = {clock.local_day(forecast.targets.issue_time): forecast for forecast in forecasts}
    # A price forecast takes minutes, and moves a balanced order only through its premiums and its plants.
    is_steered = (
        asked.order.strategy == "secure" or asked.order.premium or (asked.blocks["role"] != FIRM).any()
    )
    prices = _price_ledgers(
        period, lambda day: loads.get(day) or ledger.forecast(day), list(loads) * bool(is_steered)
    )
    histories = {each: each.history(period.first_day) for each in (ledger, *prices)}
    bought, reserved, early = [], [], list[Line]()
    for day, load in period.progress(list(loads.items()), "Ordering") if period.progress else loads.items():
        made = {ledger: load} | {each: found for each in prices if (found := each.forecast(day))}
        used = list(made)[:2]  # the load, and the first of the price models that gave a forecast
        order = make_order(
            {each.variable: made[each] for each in used},
            {each.variable: period.record_on(day, each, histories[each]) for each in used},
            replace(_holding(asked, early), prices=last_years_prices(period.timeline, day)),
        )
        times = load.targets.steps.times
        bought.append(np.zeros(len(times)))
        for line in early + order.lines:
            bought[-1][slice(*times.searchsorted([line.start, line.end]))] += line.signed_megawatts
        reserved.append(np.zeros(len(times)))
        for block in order.reserve:
            reserved[-1][slice(*times.searchsorted([block.start, block.end]))] += block.megawatts
        early = [line for line in order.lines if line.day > order.day]
        for each, forecast in made.items():
            histories[each].append(forecast)
    return np.concatenate(bought), np.concatenate(reserved)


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
    traded = pd.DataFrame(rows).assign(name="trade", outage_rate=0.0, price=np.nan, role=FIRM)
    return replace(asked, blocks=pd.concat([asked.blocks, traded], ignore_index=True))


def day_ahead_rows(table: pd.DataFrame, clock: Clock) -> pd.DataFrame:
    """Those with an outcome."""
    issued, valid = (clock.locate(pd.DatetimeIndex(table[name])).day for name in ("issue_time", "valid_time"))
    return table[(valid == issued + 1) & table["observed"].notna()]


def describe_orders(table: pd.DataFrame, asked: Question, timeline: Timeline) -> tuple[str, dict[str, Any]]:
    """What following the orders came to, in words and by way of buying. Both are empty without an outcome."""
    if (ahead := day_ahead_rows(table, asked.clock)).empty:
        return "", {}
    prices = price_table(timeline, asked.clock.locate(pd.DatetimeIndex(ahead["valid_time"])), END_OF_TIME)
    if asked.order.strategy == "balance":
        settled = settle_ways(ahead, prices, asked.blocks, asked.clock)
        return _describe_settled(settled, asked), settled.ways.to_dict("index")
    proof = prove(ahead, prices["day_ahead"].to_numpy(), asked.blocks, asked.clock)
    return describe_proof(proof, asked.currency), proof.ways.to_dict("index")


def _describe_settled(settled: Settled, asked: Question) -> str:
    ways, currency = settled.ways, asked.currency or "the prices' currency"
    shown = pd.DataFrame({"weeks short": ways["weeks_short"].map(f"{{}} of {settled.weeks}".format)})
    shown["held against the load"] = ways["long_share"].map("{:+.2%}".format)
    shown["mean reserve"] = ways["reserve_mw"].map(power)
    if priced := settled.unpriced < 1:
        shown["cost per MWh"] = ways["cost_per_mwh"].map("{:.3f}".format)
        shown["daily deviation"] = ways["daily_sd"].map(amount)
    lines = ["Buying each morning for the next day by", shown.to_string()]
    if not priced:
        lines.append("There is no cost: the table needs day-ahead and imbalance prices.")
    else:
        per_fee = ways.loc[ORDER, "reserve_mw"] / settled.mean_load
        lines.append(f"Costs are in {currency} above perfect foresight, settled at the imbalance prices.")
        lines.append(
            f"They leave out the reserve: each 1 of fee per MW and hour adds {per_fee:.3f} per MWh of load."
        )
    if priced and settled.unpriced:
        lines.append(f"{settled.unpriced:.2%} of the steps lack a price, and are left out of the costs.")
    if (asked.blocks["outage_rate"] > 0).any():
        lines.append("The outages are simulated: one history, drawn at the schedule's rates.")
    return "\n".join(lines)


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
