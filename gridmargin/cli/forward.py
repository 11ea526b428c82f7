"""`gridmargin forward`: the expected mean price of a delivery period."""

from typing import Annotated

import typer

from gridmargin.cli.options import HERE, Home


def forward(
    first: Annotated[str, typer.Option("--from", metavar="DAY", help="The first delivery day.")],
    last: Annotated[str, typer.Option("--to", metavar="DAY", help="The last delivery day.")],
    home: Home = HERE,
    zone: Annotated[str | None, typer.Option(help="Needed if the home has several.")] = None,
    date: Annotated[
        str | None, typer.Option(metavar="DAY", help="As seen on this issue day; by default the latest.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="For other programs.")] = False,
) -> None:
    """The forward price of a delivery period: base, peak and off-peak. Stores nothing."""
    import json
    from dataclasses import asdict

    import pandas as pd

    from gridmargin.api.arguments import as_day
    from gridmargin.home.config import load_zone
    from gridmargin.jobs.forecast.markets import forward_price
    from gridmargin.jobs.forecast.zone_day import open_day

    period = as_day(first, "--from"), as_day(last, "--to")
    day, chosen = as_day(date, "--date") if date else None, load_zone(home, zone)
    zone_day = open_day(home, chosen, day, pd.Timestamp.now("UTC"))
    price = forward_price(zone_day, *period)
    if as_json:
        about = {"zone": chosen.name, "day": zone_day.day, "from": period[0], "to": period[1]}
        print(json.dumps(about | asdict(price) | {"simulated": chosen.simulated}, default=str))
        return
    print(
        f"{chosen.name}{' (simulated)' * chosen.simulated}: {period[0]} to {period[1]}, as of {zone_day.day}"
    )
    for name, value in (("Base", price.base), ("Peak", price.peak), ("Off-peak", price.off_peak)):
        if value is not None:
            print(f"  {name:<9}{value:>10,.2f} per MWh")
    print("  Hours: " + ", ".join(f"{hours:,g} {name}" for name, hours in price.hours.items() if hours))
    print("These are expected spot prices, without the market's premium for risk.")
