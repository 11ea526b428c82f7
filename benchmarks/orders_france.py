"""Following each morning's order on French load and prices: weeks short, energy, cost and the saving."""

import argparse
from pathlib import Path

import pandas as pd

import gridmargin
from benchmarks.france import CLOCK, SPANS
from forecasting.models import DEFAULT
from forecasting.risk.proof import COVER, FLAT, ORDER, prove
from forecasting.risk.settings import SupplySettings
from forecasting.risk.supply import all_blocks


def replay(
    data: Path, span: str = "2018–2019", firm_mw: float = 60_000, model: str = DEFAULT
) -> pd.DataFrame:
    file, first, last = SPANS[span]
    zone = {"timezone": CLOCK.timezone, "country": "FR", "weather": "temperature"}
    return gridmargin.backtest(data / file, **zone, start=first, end=last, model=model, firm_mw=firm_mw)


def beside_the_operator(table: pd.DataFrame, file: Path, firm_mw: float) -> str:
    """The saving against a flat reserve, sized in hindsight, on the forecast that is free to all."""
    data, blocks = pd.read_parquet(file).set_index("time"), all_blocks(SupplySettings(firm_mw=firm_mw))
    if "operator_forecast" not in data:
        return "The grid operator's forecast is not at hand for these years."
    data = data.reindex(table["valid_time"])
    rows = table.assign(q50=data["operator_forecast"].to_numpy(), price=data["price"].to_numpy())
    rows = rows.dropna(subset=["observed", "q50", "price"])
    proof = prove(rows, rows["price"].to_numpy(), blocks, CLOCK)
    flat, order = (proof.ways["cost"][way] / 1e6 for way in (FLAT, ORDER))
    return (
        f"In {proof.weeks} priced weeks, a flat {proof.shares[FLAT]:.1%} on the grid operator's forecast "
        f"costs {flat:,.0f} million EUR, and the order {order:,.0f} million."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--span", choices=SPANS, default="2018–2019")
    parser.add_argument("--firm-mw", type=float, default=60_000)
    parser.add_argument("--model", default=DEFAULT)
    parser.add_argument("--out", type=Path, help="keep the forecast table, as Parquet")
    arguments = parser.parse_args()
    table = replay(arguments.data, arguments.span, arguments.firm_mw, arguments.model)
    ways = table.attrs["orders"]
    print(table.attrs["summary"])
    print(
        f"\nEnergy ordered, against cover_week less the supply: {ways[ORDER]['mwh'] / ways[COVER]['mwh']:.3f}"
    )
    print(beside_the_operator(table, arguments.data / SPANS[arguments.span][0], arguments.firm_mw))
    if arguments.out:
        table.to_parquet(arguments.out)


if __name__ == "__main__":
    main()
