"""Following each morning's order on French load and prices: weeks short, energy, cost and the saving."""

import argparse
from pathlib import Path

import pandas as pd

import gridmargin
from benchmarks.france import CLOCK, SPANS
from forecasting.models import DEFAULT
from forecasting.risk.proof import COVER, ORDER


def replay(
    data: Path, span: str = "2018–2019", firm_mw: float = 60_000, model: str = DEFAULT
) -> pd.DataFrame:
    file, first, last = SPANS[span]
    zone = {"timezone": CLOCK.timezone, "country": "FR", "weather": "temperature"}
    return gridmargin.backtest(data / file, **zone, start=first, end=last, model=model, firm_mw=firm_mw)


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
    if arguments.out:
        table.to_parquet(arguments.out)


if __name__ == "__main__":
    main()
