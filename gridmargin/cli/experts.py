"""`gridmargin experts`: is another party's forecast better than ours?"""

import gridmargin
from gridmargin.cli.options import HERE, Home, Json, OneZone, print_notes, show_table


def experts(home: Home = HERE, zone: OneZone = None, as_json: Json = False) -> None:
    """Compare the zone's outside forecasts with ours over the last year: error, weight and cost."""
    table = gridmargin.Home(home).experts(zone)
    print_notes(table.attrs["notes"])
    if not as_json:
        print(table.attrs["summary"])
        return
    show_table(table, as_json=True)
    if table.empty:
        print_notes([table.attrs["summary"]])
