"""Trades: the blocks of a supply schedule, each with a side and perhaps an id, as in an order."""

import re
from dataclasses import replace

import pandas as pd

from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files.formats import open_table
from gridmargin.inputs.files.names import END, START, plain
from gridmargin.inputs.files.source import Source, listed, quoted
from gridmargin.inputs.files.supply import read_blocks
from gridmargin.inputs.files.table import Table

_SIDES = {
    **dict.fromkeys(("buy", "b", "bought", "purchase", "achat", "kauf"), "buy"),
    **dict.fromkeys(("sell", "s", "sold", "sale", "vente", "verkauf"), "sell"),
}
_ROLES = {
    "side": "side|direction|buy sell|b s|sens|richtung",
    "id": "((trade|deal) )?(id|ref|reference|number|name)|trade|deal",
    "product": "product|produit|produkt",
    "currency": "currency|ccy|devise|wahrung",
}


def read_trade_file(source: Source, options: ReadOptions) -> pd.DataFrame:
    """`start`, `end`, `megawatts`, `price` and the `_ROLES`, by row. Without a side, a sale is negative."""
    table = open_table(source, options)
    start, end = table.one(rf"(.* )?{START}.*", "start"), table.one(rf"(.* )?{END}.*", "end")
    if not start or not end:
        raise table.error(f"trades need a start and an end, and the columns are {listed(table.labels)}")
    labels = {role: _column(table, role) for role in _ROLES}
    texts = pd.DataFrame({role: table.text(x) if x else "" for role, x in labels.items()}, table.cells.index)
    sides = texts["side"].str.lower().map(_SIDES)
    if labels["side"] and len(odd := texts["side"][sides.isna() & (texts["side"] != "missing")]):
        raise table.error(f"the side {quoted(odd.iloc[0])} is neither buy nor sell", odd.index[0])
    # An order's table also has what follows from its other columns.
    ordered = {"megawatts", "price"} <= set(table.labels)
    derived = [label for label in table.labels if ordered and label in ("day", "hours", "mwh", "cost")]
    table = replace(table, cells=table.cells.drop(columns=[*filter(None, labels.values()), *derived]))
    # Under another heading, a sale would pass for a purchase.
    if hidden := [x for x in table.labels if "sell" in set(table.text(x).str.lower().map(_SIDES))]:
        raise table.error(f"{quoted(hidden[0])} seems to tell sales from purchases; call it side")
    blocks = read_blocks(table.keep(texts["side"] != "missing"), start, end, by_time=False)
    if (fallible := blocks["outage_rate"] > 0).any():
        raise table.error("a trade is firm; what can fail belongs in the supply schedule", fallible.idxmax())
    return table.noted(blocks[["start", "end", "megawatts", "price"]].join(texts.assign(side=sides)))


def _column(table: Table, role: str) -> str | None:
    """By the whole label, since to `Table.one` a currency is a unit."""
    found = [label for label in table.labels if re.fullmatch(_ROLES[role], plain(label))]
    if len(found) > 1:
        raise table.error(f"{listed(found)} could each be the {role}; keep one of them")
    return found[0] if found else None
