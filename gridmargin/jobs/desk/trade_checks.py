"""What a trade must be like to enter the book."""

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from forecasting.risk.delivery import has_unknown_hours, hours_of
from forecasting.risk.settings import RESERVE
from gridmargin.home.store.zone import Store
from gridmargin.jobs.ingest.sizes import TIMES_THE_ZONE, size_limit


def check_trades(
    store: Store, trades: pd.DataFrame, known: pd.Series, conflicts: pd.Series, file: str | None
) -> None:
    """Refuse them all for the first fault. `known` are in the book, and `conflicts` so under other terms."""
    faults = _faults(store, trades, known) | {
        "its id is that of a trade with other terms; cancel that one, and use a new id": conflicts
    }
    for cause, faulty in faults.items():
        if faulty.any():
            where = f"{file}, row {faulty.idxmax()}" if file else "The trade is refused"
            raise InputError(f"{where}: {cause}. Nothing was recorded.")


def _faults(store: Store, trades: pd.DataFrame, known: pd.Series) -> dict[str, pd.Series]:
    megawatts, currency, clock = trades["megawatts"], store.zone.price_currency, store.zone.clock
    terms = list(trades[["product", "delivery", "start", "end"]].itertuples(index=False))
    unshaped = [has_unknown_hours(product, end - start) for product, _, start, end in terms]
    empty = [
        pd.notna(hours) and not any(hours_of(hours, clock, start, end)) for _, hours, start, end in terms
    ]
    texts = trades["id"] + trades["product"]
    return {
        "the side must be buy or sell, or reserve": ~trades["side"].isin(["buy", "sell", RESERVE]),
        "reserve can be contracted, but not sold": (trades["side"] == "sell")
        & trades["product"].str.contains("reserve", case=False),
        "only reserve has a fee, which must be a number of 0 or more": trades["fee"].notna()
        & ~((trades["side"] == RESERVE) & trades["fee"].between(0, np.inf, "left")),
        "a trade needs a start and an end": trades["start"].isna() | trades["end"].isna(),
        "the trade does not end after it starts": trades["end"] <= trades["start"],
        "the power must be a number of MW other than 0": ~np.isfinite(megawatts) | (megawatts == 0),
        "a purchase cannot be negative": (trades["side"] != "sell") & (trades["signed"] < 0),
        f"the power is over {TIMES_THE_ZONE} times what the zone draws or holds; give it in MW": ~known
        & (megawatts > size_limit(store)),
        "the price must be a number": np.isinf(trades["price"]),
        f"the zone's prices are in {currency}": ~trades["currency"].str.upper().isin(["", currency])
        & bool(currency),
        "an id or a product must be printable, and at most 80 characters long": ~texts.map(
            lambda text: text.isprintable() and len(text) <= 80
        ).astype(bool),
        "this trade is there twice; remove one, or give each its own id": trades["id"].duplicated(),
        "over whole days, only the hours of base, peak and off-peak are known; give each block of hours "
        "its own row": pd.Series(unshaped, trades.index, bool) & ~known,
        "peak is Monday to Friday, and this span has none of its hours": pd.Series(empty, trades.index, bool),
    }
