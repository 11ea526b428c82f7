"""The day's shortfall risk and volume to buy, against the supply schedule in force."""

from collections.abc import Mapping

import pandas as pd

from forecasting.core.record import Record
from forecasting.risk.assessment import Question, assess
from forecasting.risk.order import Order
from forecasting.risk.outlook import Outlook
from forecasting.risk.supply import all_blocks
from gridmargin.home.store.ledger import Entry
from gridmargin.home.store.supply import read_schedule
from gridmargin.home.tables import write_table
from gridmargin.jobs.zone_day import ZoneDay


def outlook(
    zone_day: ZoneDay, entries: Mapping[str, Entry], records: Mapping[str, Record], now: pd.Timestamp
) -> tuple[Outlook | None, Order | None]:
    """None without any supply. After a purchase is ingested, running the day again answers anew."""
    zone = zone_day.zone
    if (blocks := all_blocks(zone.supply, read_schedule(zone_day.store, now))) is None:
        return None, None
    forecasts = {variable: entry.forecast for variable, entry in entries.items()}
    answer = assess(forecasts, records, Question(zone.clock, zone.risk, zone.supply, blocks))
    table = pd.DataFrame(answer.steps.model_dump()).rename(columns={"time": "valid_time"})
    write_table(table, zone_day.table_path("shortfall"))
    return answer, None
