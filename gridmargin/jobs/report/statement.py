"""What a span of days came to: energy, money, and what other ways of buying would have cost."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.clock import day_date, day_number
from forecasting.core.distribution import Array
from forecasting.core.errors import NotFound
from forecasting.core.timeline import END_OF_TIME, Timeline
from forecasting.core.variables import LOAD, TEMPERATURE
from forecasting.risk.settings import RESERVE
from forecasting.risk.settlement import paid, settle
from forecasting.risk.supply import power_by_step
from gridmargin.home.journal.orders import orders_between
from gridmargin.home.store.series import read_timeline
from gridmargin.home.store.zone import Store
from gridmargin.jobs.desk.position import Holdings, holdings
from gridmargin.jobs.desk.prices import SERIES
from gridmargin.jobs.desk.settled import COSTS, cost_by_step, metered, settled_steps, total
from gridmargin.jobs.report.misses import response_of, split_miss
from gridmargin.jobs.verify.history import in_force
from validation.figures import energy

FORMAT_VERSION = 1
WORST_DAYS = 3
ENERGIES = [
    "load_mwh",
    "generation_mwh",
    "position_mwh",
    "called_mwh",
    "short_mwh",
    "long_mwh",
    "shortfall_mwh",
]
_DAY = dt.timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Statement:
    """Energies are in MWh. A cost is None if a price that it needs is missing."""

    zone: str
    first_day: dt.date
    last_day: dt.date
    currency: str | None
    totals: dict[str, Any]  # of the steps that have a load
    known_costs: dict[str, float]  # each cost over the steps that have its prices
    compared: dict[str, float]  # the cost of each way to buy, over `totals["compared_steps"]`
    worst_days: list[dict[str, Any]]
    notes: list[str]  # what is estimated, missing or left out
    days: pd.DataFrame
    steps: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        about = {
            "zone": self.zone,
            "from": str(self.first_day),
            "to": str(self.last_day),
            "currency": self.currency,
        }
        rest = {name: getattr(self, name) for name in ("known_costs", "compared", "worst_days", "notes")}
        return {"format_version": FORMAT_VERSION, **about, **self.totals, **rest}


def statement(store: Store, first: dt.date, last: dt.date, now: pd.Timestamp) -> Statement:
    """With the newest version of every meter value and price."""
    zone, clock = store.zone, store.zone.clock
    timeline = read_timeline(
        store, [LOAD, TEMPERATURE, *zone.supply.net_of, *SERIES], min(last, clock.local_day(now))
    )
    # Days before the first value and after today have nothing to settle, however wide the span.
    since, until = max(first, day_date(timeline.steps.day[0])), min(last, clock.local_day(now))
    nothing = NotFound(f"The zone {zone.name!r} has no metered load from {first} to {last}.")
    if since > until:
        raise nothing
    held = holdings(store, since, until, now)
    steps = settled_steps(zone, held, timeline, END_OF_TIME)
    steps = steps.join(in_force(store, since, until)[["q50", "issue_time", "revision"]])
    if (known := metered(steps)).empty:
        raise nothing
    ways = _ways(store, held, steps)
    counts = {
        "steps": len(known),
        "short_steps": int((known["shortfall_mwh"] > 0).sum()),
        "compared_steps": len(ways),
    }
    counts["unmetered_steps"] = (clock.instant(last + _DAY) - clock.instant(first)) // clock.step - len(known)
    counts["unpriced_steps"] = int(known["total_cost"].isna().sum())
    sums = {name: total(known[name]) for name in (*ENERGIES, *COSTS, "total_cost", "estimated_mwh")}
    days = known.groupby("day")[[*ENERGIES, *COSTS, "total_cost"]].sum(skipna=False)
    days["short_steps"] = (known["shortfall_mwh"] > 0).groupby(known["day"]).sum()
    table = steps.drop(columns=["issue_time", "revision"]).rename(columns={"q50": "median_mw"})
    return Statement(
        zone.name,
        first,
        last,
        zone.price_currency,
        sums | counts,
        {name: float(known[name].sum()) for name in COSTS},
        {name: float(cost) for name, cost in ways.sum().items()} if len(ways) else {},
        _worst_days(store, timeline, known),
        _notes(store, known, held, counts),
        _with_days(days.reset_index()),
        _with_days(table.rename_axis("valid_time").reset_index()),
    )


def _ways(store: Store, held: Holdings, steps: pd.DataFrame) -> pd.DataFrame:
    """By step, what was paid and what each other way would have paid, where all of them are known.

    Each way keeps the supply and the trades that were there before the morning of the day before, and trades
    the rest at the day-ahead price. Reserve is as it was held, and its fees are left out of all.
    """
    zone, times, hours = store.zone, held.steps.times, store.zone.step_minutes / 60
    load = ((steps["load_mwh"] - steps["generation_mwh"]) / hours).to_numpy()
    day_ahead, short, long = (steps[f"{name}_price"].to_numpy() for name in ("day_ahead", "short", "long"))
    earlier = _before_their_morning(held.trades[held.trades["side"] != RESERVE], store)
    base = held.supply + power_by_step(earlier, times, zone.clock.step)
    base_cost = cost_by_step(earlier, "price", times, zone)
    cheap = (held.on_call.megawatts * held.is_unit * (held.on_call.price <= day_ahead[:, None])).sum(axis=1)

    def cost(bought: Array) -> Array:
        outcome = settle(load, base + bought, held.on_call, short, long, hours)
        return base_cost + hours * paid(bought, day_ahead) + outcome["call_cost"] + outcome["imbalance_cost"]

    def beyond_own(need: Array) -> Array:
        return need - base - np.clip(need - base, 0, cheap)

    median = (steps["q50"] - steps["generation_mwh"] / hours).to_numpy()
    ways = {
        "actual": steps[["trades_cost", "call_cost", "imbalance_cost"]].sum(axis=1, skipna=False).to_numpy(),
        "orders": cost(_ordered(store, held)),
        "median": cost(beyond_own(median)),
        "perfect_foresight": cost(beyond_own(load)),
    }
    return pd.DataFrame(ways).dropna()


def _before_their_morning(trades: pd.DataFrame, store: Store) -> pd.DataFrame:
    """Each trade, cut to the days whose first order already counted it."""
    starts = {day: store.zone.clock.instant(day + 2 * _DAY) for day in trades["order_day"].dropna().unique()}
    counted_from = pd.to_datetime(trades["order_day"].map(starts), utc=True)
    trades = trades.assign(start=trades["start"].mask(counted_from > trades["start"], counted_from))
    return trades[trades["start"] < trades["end"]]


def _ordered(store: Store, held: Holdings) -> Array:
    """The MW that each morning's first order traded for its next day. NaN on days without one."""
    first, last = (day_date(held.steps.day[row]) - _DAY for row in (0, -1))
    orders = [given.order for given in orders_between(store.journal, first, last) if given.order]
    firsts = {order.day: order for order in reversed(orders)}
    lines = [
        (x.start, x.end, x.signed_megawatts)
        for day, order in firsts.items()
        for x in order.lines
        if x.day == day
    ]
    blocks = pd.DataFrame(lines, columns=["start", "end", "megawatts"])
    blocks = blocks.astype(dict.fromkeys(("start", "end"), "datetime64[us, UTC]"))
    megawatts = power_by_step(blocks, held.steps.times, store.zone.clock.step)
    return np.where(np.isin(held.steps.day, [day_number(day) for day in firsts]), megawatts, np.nan)


def _worst_days(store: Store, timeline: Timeline, known: pd.DataFrame) -> list[dict[str, Any]]:
    """Those with the largest shortfall, and then those on which the load was furthest from the median."""
    steps = known.dropna(subset="q50").astype({"revision": int})
    steps["miss"] = (steps["load_mwh"] - steps["q50"] * store.zone.step_minutes / 60).abs()
    ranked = (
        steps.groupby("day")[["shortfall_mwh", "miss"]].sum().nlargest(WORST_DAYS, ["shortfall_mwh", "miss"])
    )
    response = response_of(store, timeline, day_date(timeline.steps.day[-1])) if len(ranked) else None
    return [
        {
            "day": str(day_date(day)),
            "shortfall_mwh": rows["shortfall_mwh"].sum(),
            "imbalance_cost": total(rows["imbalance_cost"]),
            **split_miss(store, timeline, rows, response),
        }
        for day, rows in ((day, steps[steps["day"] == day]) for day in ranked.index)
    ]


def _notes(store: Store, known: pd.DataFrame, held: Holdings, counts: dict[str, int]) -> list[str]:
    lacking = {
        "trades_cost": "A trade's price",
        "reserve_fees": "A reserve contract's fee",
        "call_cost": "The price of a unit or of reserve that was called",
        "imbalance_cost": "The imbalance price",
    }
    notes = [
        f"{what} is missing in {gaps:,} of {len(known):,} steps, so that cost and the total are not known."
        for name, what in lacking.items()
        if (gaps := known[name].isna().sum())
    ]
    if store.zone.simulated:
        notes.append("The data is simulated: no figure is real.")
    if estimated := known["estimated_mwh"].sum():
        notes.append(f"{energy(estimated)} of trades have an order's estimated prices, not confirmed ones.")
    if unmetered := counts["unmetered_steps"]:
        notes.append(f"{unmetered:,} steps lack a metered value or have a doubtful one, and are left out.")
    if held.reserve.any():
        notes.append(
            "Units and reserve are taken to have been called, cheapest first, when they cost no more than "
            "the short price. Their output is not metered, and only outages in the supply schedule count."
        )
    if held.supply.any():
        notes.append("What the firm supply costs is left out: it is the same however the rest is bought.")
    if counts["compared_steps"] < len(known):
        notes.append("The ways to buy are compared only on steps with a forecast, an order and every price.")
    if store.zone.supply.net_of:
        notes.append("Buying the median is reckoned with wind and solar as they were metered.")
    return notes


def _with_days(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(day=table["day"].to_numpy().astype("datetime64[D]").astype(str))
