"""Following each morning's order on French load and prices: weeks short, energy, cost and the saving."""

import argparse
from collections.abc import Iterator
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


def savings(table: pd.DataFrame, file: Path, firm_mw: float) -> Iterator[str]:
    """Against flat reserves, sized in hindsight, on the forecasts that a desk has without gridmargin."""
    data, blocks = pd.read_parquet(file).set_index("time"), all_blocks(SupplySettings(firm_mw=firm_mw))
    others = {"last week's load": data["load"].shift(freq="7D")}
    if "operator_forecast" in data:
        others["the grid operator's forecast"] = data["operator_forecast"]
    for name, other in others.items():
        rows = table.assign(q50=other.reindex(table["valid_time"]).to_numpy()).dropna(
            subset=["observed", "q50"]
        )
        proof = prove(rows, data["price"].reindex(rows["valid_time"]).to_numpy(), blocks, CLOCK)
        flat, order = (proof.ways["cost"][way] / 1e6 for way in (FLAT, ORDER))
        yield (
            f"A flat {proof.shares[FLAT]:.1%} on {name} costs {flat:,.0f} million EUR: "
            f"the order saves {flat - order:,.0f} million ({1 - order / flat:.1%})."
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
    print(*savings(table, arguments.data / SPANS[arguments.span][0], arguments.firm_mw), sep="\n")
    if arguments.out:
        table.to_parquet(arguments.out)


if __name__ == "__main__":
    main()
