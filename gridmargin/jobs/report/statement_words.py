"""A statement as text, and as the sheets of a workbook."""

import textwrap

import pandas as pd

from gridmargin.jobs.report.statement import Statement
from validation.figures import amount, energy

_ENERGIES = {
    "load_mwh": "Load",
    "generation_mwh": "Wind and solar",
    "position_mwh": "Position",
    "called_mwh": "Units and reserve called",
    "short_mwh": "Short, at the imbalance price",
    "long_mwh": "Long, at the imbalance price",
    "shortfall_mwh": "Beyond position and reserve",
}
_COSTS = {
    "trades_cost": "Trades",
    "reserve_fees": "Reserve fees",
    "call_cost": "Units and reserve called",
    "imbalance_cost": "Imbalance, paid less received",
    "total_cost": "In all",
}
_WAYS = {
    "actual": "As it was traded",
    "orders": "Following each morning's order",
    "median": "Buying the median",
    "perfect_foresight": "Perfect foresight",
}


def as_text(found: Statement) -> str:
    totals, currency = found.totals, found.currency or "the prices' currency"
    lines = [f"{found.zone}: statement from {found.first_day} to {found.last_day}", "", "Energy"]
    lines += [
        _row(label, energy(totals[name]))
        for name, label in _ENERGIES.items()
        if totals[name] or name != "generation_mwh"
    ]
    lines += [
        _row("Steps short", f"{totals['short_steps']:,} of {totals['steps']:,}"),
        "",
        f"Cost in {currency}",
    ]
    for name, label in _COSTS.items():
        part = f"  ({amount(known)} where prices are known)" if (known := found.known_costs.get(name)) else ""
        lines.append(
            _row(label, "not known") + part if totals[name] is None else _row(label, amount(totals[name]))
        )
    if found.compared:
        lines += [
            "",
            f"Beside other ways to buy, over {totals['compared_steps']:,} steps and without reserve fees",
        ]
        lines += [_row(_WAYS[name], amount(cost)) for name, cost in found.compared.items()]
    if found.worst_days:
        lines += ["", "The worst days: the load less the median, and an estimate of its causes"]
    for day in found.worst_days:
        weather = "not known" if day["weather_mwh"] is None else _signed(day["weather_mwh"])
        miss, events, rest = (_signed(day[f"{name}_mwh"]) for name in ("miss", "events", "rest"))
        lines.append(f"  {day['day']}  {miss}: weather forecast {weather}, events {events}, the rest {rest}")
    return "\n".join([*lines, "", *(textwrap.fill(note, 100) for note in found.notes)]).rstrip()


def as_sheets(found: Statement) -> dict[str, pd.DataFrame]:
    flat = {name: value for name, value in found.to_dict().items() if not isinstance(value, dict | list)}
    rows = [(name, "not known" if value is None else value) for name, value in flat.items()]
    rows += [(f"cost by {name}", cost) for name, cost in found.compared.items()]
    summary = pd.DataFrame([*rows, *(("note", note) for note in found.notes)], columns=["item", "value"])
    return {
        "Summary": summary,
        "Worst days": pd.DataFrame(found.worst_days),
        "Days": found.days,
        "Steps": found.steps,
    }


def _row(label: str, figure: str) -> str:
    return f"  {label:<32}{figure:>16}"


def _signed(mwh: float) -> str:
    return "+" * bool(mwh > 0) + energy(mwh)
