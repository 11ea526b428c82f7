"""The balanced order on real markets, settled at their imbalance prices.

python -m benchmarks.balance --data DIR [--market NAME] [--model NAME]

DIR has a folder markets/ with index.csv and one table for each market. Observed temperature stands in for its
forecast. The figures are worked out here from the backtest's table and the source, not by the product.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import gridmargin
from forecasting import models

FEES = (1, 5, 20)  # for a MW of reserve and an hour


def replay(data: Path, name: str, model: str = models.DEFAULT) -> pd.DataFrame:
    """By local time, the order and the forecast beside the source's load and prices."""
    market, path = (
        pd.read_csv(data / "markets/index.csv", index_col="name").loc[name],
        data / f"markets/{name}.parquet",
    )
    place = {"timezone": market["timezone"], "country": market["country"], "currency": market["currency"]}
    period = {"start": market["test_from"], "end": market["test_to"]}
    table = gridmargin.backtest(
        path, **place, **period, weather="temperature", model=model, firm_mw=0, strategy="balance"
    )
    source = pd.read_parquet(path).set_index("time")
    source = source.assign(
        **{side: source.get(f"imbalance_{side}", source.get("imbalance_price")) for side in ("short", "long")}
    )
    table = table.set_index("valid_time")[["q50", "cover_week", "order_mw", "reserve_mw"]]
    return (
        table.join(source[["load", "price", "short", "long"]])
        .dropna(subset="load")
        .tz_convert(market["timezone"])
    )


def figures(steps: pd.DataFrame) -> dict[str, float]:
    priced, local = steps.dropna(), steps.index.tz_localize(None)

    def cost(bought: str) -> pd.Series:
        """Above perfect foresight, per hour."""
        lacking = priced["load"] - priced[bought]
        return lacking * (np.where(lacking > 0, priced["short"], priced["long"]) - priced["price"])

    order, median, cover = map(cost, ("order_mw", "q50", "cover_week"))
    secured, load = steps["order_mw"] + steps["reserve_mw"], priced["load"].sum()
    weeks = (steps["load"] > secured).groupby(local.to_period("W")).any()
    return {
        "long, %": 100 * (steps["order_mw"].sum() / steps["load"].sum() - 1),
        "cost above the median": (order.sum() - median.sum()) / load,
        "the same for cover_week": (cover.sum() - median.sum()) / load,
        "daily deviation, ratio": order.resample("D").sum().std() / median.resample("D").sum().std(),
        "margin, ratio": (secured - steps["q50"]).sum() / (steps["cover_week"] - steps["q50"]).sum(),
        "weeks short": weeks.sum(),
        "weeks": len(weeks),
        **{f"reserve at {fee}": fee * steps["reserve_mw"].sum() / steps["load"].sum() for fee in FEES},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--market", action="append")
    parser.add_argument("--model", default=models.DEFAULT)
    arguments = parser.parse_args()
    names = arguments.market or pd.read_csv(arguments.data / "markets/index.csv")["name"]
    found = {name: figures(replay(arguments.data, name, arguments.model)) for name in names}
    print(pd.DataFrame(found).round(3).to_string())


if __name__ == "__main__":
    main()
