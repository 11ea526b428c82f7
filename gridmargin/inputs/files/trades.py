"""Trades: the blocks of a supply schedule, each with a side and perhaps an id, as in an order."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files.formats import open_table
from gridmargin.inputs.files.names import END, START, has, plain
from gridmargin.inputs.files.numbers import parse_numbers, refuse_faults
from gridmargin.inputs.files.source import Source, listed, quoted
from gridmargin.inputs.files.supply import other_ends, power_column, read_amounts, read_blocks
from gridmargin.inputs.files.table import Table
from gridmargin.inputs.files.units import split_unit

_SIDES = {
    **dict.fromkeys(("buy", "b", "bought", "purchase", "achat", "kauf"), "buy"),
    **dict.fromkeys(("sell", "s", "sold", "sale", "vente", "verkauf"), "sell"),
    "reserve": "reserve",
}
_ROLES = {
    "side": "side|direction|buy sell|b s|sens|richtung",
    "id": "((trade|deal) )?(id|ref|reference|number|name)|trade|deal",
    "product": "product|produit|produkt",
    "currency": "currency|ccy|devise|wahrung",
    "order_id": "order id",
    "status": "((trade|deal|order|execution|fill) )?(status|state)|statut|etat",
    "zone": "((bidding|delivery|market|price) )?(zone|area)|zone (name|id)|site|portfolio|gebiet",
}
# Whether a row with this status is power in hand.
_STANDS = {
    **dict.fromkeys(("filled", "fully filled", "executed", "done", "traded", "matched", "confirmed"), True),
    **dict.fromkeys(("booked", "settled", "delivered", "completed", "execute", "ausgefuhrt"), True),
    **dict.fromkeys(("cancelled", "canceled", "rejected", "void", "voided", "deleted", "withdrawn"), False),
    **dict.fromkeys(("expired", "recalled", "failed", "unfilled", "annule", "storniert"), False),
    **dict.fromkeys(("pending", "working", "draft", "submitted"), False),
}
_PARTLY = r"(partial|partially|part|partly)( filled| fill| executed| matched)?"
_FILLED = r"(.* )?(filled|fill|executed|exec|matched|traded|done)( .*)?"
_NO_VOLUME = "price|prix|preis|time|timestamp|date|at|by|on|with|id|venue|broker"


def read_trade_file(
    source: Source, options: ReadOptions, zone: str = "", other_zones: Collection[str] = ()
) -> pd.DataFrame:
    """`start`, `end`, `megawatts`, `price` and the `_ROLES`, by row. Without a side, a sale is negative.

    Rows of the `other_zones` are left out. A row is `void` if nothing of it was traded. `other_end` is the
    other way to read an end that is only a day. `occurrence` counts the earlier deals on the same terms.
    """
    table = open_table(source, options)
    start, end = table.one(rf"(.* )?{START}.*", "start"), table.one(rf"(.* )?{END}.*", "end")
    if not start or not end:
        raise table.error(f"trades need a start and an end, and the columns are {listed(table.labels)}")
    labels = {role: _column(table, role) for role in _ROLES}
    texts = pd.DataFrame({role: table.text(x) if x else "" for role, x in labels.items()}, table.cells.index)
    sides = texts["side"].str.lower().map(_SIDES)
    if labels["side"] and len(odd := texts["side"][sides.isna() & (texts["side"] != "missing")]):
        raise table.error(f"the side {quoted(odd.iloc[0])} is neither buy nor sell", odd.index[0])
    is_own = _is_own(table, texts["zone"], zone, other_zones) if labels["zone"] else True
    whole = table = table.keep((texts["side"] != "missing") & is_own)
    # An order's table also has what follows from its other columns.
    ordered = {"megawatts", "price"} <= set(table.labels)
    derived = [label for label in table.labels if ordered and label in ("day", "hours", "mwh", "cost")]
    table = _without(table, [*labels.values(), *derived])
    # Under another heading, a sale would pass for a purchase, and a cancelled deal for a trade.
    for label in table.labels:
        cells = set(table.text(label).str.lower())
        if "sell" in map(_SIDES.get, cells):
            raise table.error(f"{quoted(label)} seems to tell sales from purchases; call it side")
        if False in map(_STANDS.get, cells) or re.fullmatch("(is )?(cancell?ed|void|deleted)", plain(label)):
            raise table.error(f"{quoted(label)} seems to say which deals stand; call it status")
    # Of any other trade, a fee is the broker's.
    is_reserve = (sides == "reserve") | texts["product"].str.contains("reserve", case=False)
    fee = table.one("(availability |capacity |reserve )?fee", "fee") if is_reserve.any() else None
    fees = parse_numbers(table, fee) if fee else None
    if fee and fees:
        refuse_faults(table, fee, fees.faults)
    table = _without(table, [fee])
    filled = _filled_column(table)
    blocks = _blocks(table, start, end, filled)
    status = texts["status"][blocks.index] if labels["status"] else None
    trades = blocks[["start", "end", "megawatts", "price"]].join(texts.assign(side=sides))
    trades["fee"] = fees.values.where(is_reserve) if fees else np.nan
    trades["void"] = _is_void(table, status, blocks["megawatts"] if filled else None)
    trades["megawatts"] = trades["megawatts"].mask(
        trades["void"] & (blocks["megawatts"] == 0), blocks["ordered"]
    )
    trades["other_end"] = other_ends(table.keep(table.cells.index.isin(blocks.index)), end, blocks["end"])
    # Rows that differ in any cell, such as the time of the deal, are two deals. Equal rows are one, twice.
    copy = whole.cells.astype(str).duplicated()[trades.index]
    terms = trades[["side", "start", "end", "megawatts", "price"]].astype(str).fillna("")
    trades["occurrence"] = terms.groupby(list(terms)).cumcount().mask(copy, 0)
    return table.noted(trades)


def _blocks(table: Table, start: str, end: str, filled: str | None) -> pd.DataFrame:
    """With the power that was filled as `megawatts`, and the one that was asked for as `ordered`."""
    try:
        power_column(rest := _without(table, [filled]), start, end)
    except InputError:  # the filled volume may be the only one
        rest = table
    blocks = read_blocks(rest, start, end, by_time=False)
    if (fallible := blocks["outage_rate"] > 0).any():
        raise table.error("a trade is firm; what can fail belongs in the supply schedule", fallible.idxmax())
    blocks["ordered"] = blocks["megawatts"]
    if filled and rest is not table:
        if split_unit(filled)[1] is None and (unit := split_unit(power_column(rest, start, end))[1]):
            table = replace(table, options=table.options.model_copy(update={"unit": unit}))
        done = read_amounts(table, filled, "power")[blocks.index].abs()
        if (odd := ~(done <= blocks["ordered"].abs())).any():
            raise table.error(f"{quoted(filled)} must be from 0 to the deal's power, in MW", odd.idxmax())
        blocks["megawatts"] = np.copysign(done, blocks["ordered"])
    return blocks


def _filled_column(table: Table) -> str | None:
    found = [label for label in table.matching(_FILLED) if not has(_NO_VOLUME, label)]
    if len(found) > 1:
        raise table.error(f"{listed(found)} could each be the filled volume; keep one of them")
    if left := [
        label for label in table.matching("(.* )?(remaining|unfilled|leaves|open)( .*)?") if not found
    ]:
        raise table.error(
            f"{quoted(left[0])} tells of deals that are not whole; give the filled volume instead"
        )
    return found[0] if found else None


def _is_void(table: Table, status: pd.Series | None, filled: pd.Series | None) -> pd.Series | bool:
    unfilled = False if filled is None else filled == 0
    if status is None:
        return unfilled
    said = status.map(plain)
    stands = said.map(_STANDS).mask(said.str.fullmatch(_PARTLY) & (filled is not None), True)
    if (odd := stands.isna()).any():
        cause = f"the status {quoted(status[odd].iloc[0])} does not say how much was traded"
        raise table.error(f"{cause}; write filled or cancelled, or add the filled volume", odd.idxmax())
    if filled is not None and (odd := ~stands.astype(bool) & (filled != 0)).any():
        cause = f"the deal is {quoted(status[odd].iloc[0])}, but has a filled volume"
        raise table.error(f"{cause}; write filled if that much stands, or else make it 0", odd.idxmax())
    return ~stands.astype(bool) | unfilled


def _is_own(table: Table, names: pd.Series, zone: str, other_zones: Collection[str]) -> pd.Series:
    others = {name.casefold() for name in other_zones if name != zone}
    is_own = (names == zone) | (names.str.casefold() == zone.casefold()) & ~names.str.casefold().isin(others)
    if (odd := ~is_own & ~names.str.casefold().isin(others)).any():
        cause = f"the zone {quoted(names[odd].iloc[0])} is not {quoted(zone)}, nor another zone of this home"
        raise table.error(f"{cause}; name it as gridmargin.toml does, or remove the column", odd.idxmax())
    if len(names) and not is_own.any():
        raise table.error(f"no row is for the zone {quoted(zone)}; choose the zone with --zone")
    if not is_own.all():
        table.note(f"{(~is_own).sum()} of the rows are for other zones, and were left out.")
    return is_own


def _without(table: Table, labels: list[str | None]) -> Table:
    return replace(table, cells=table.cells.drop(columns=list(filter(None, labels))))


def _column(table: Table, role: str) -> str | None:
    """By the whole label, since to `Table.one` a currency is a unit."""
    found = [label for label in table.labels if re.fullmatch(_ROLES[role], plain(label))]
    if len(found) > 1:
        raise table.error(f"{listed(found)} could each be the {role}; keep one of them")
    return found[0] if found else None
