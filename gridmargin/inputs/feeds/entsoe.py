"""ENTSO-E's Transparency Platform: load, day-ahead and imbalance prices, wind and solar of a bidding zone."""

import re
from dataclasses import dataclass
from functools import partial

import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.variables import IMBALANCE_PRICE, LOAD, PRICE
from gridmargin.home.source_basics import is_settlement
from gridmargin.home.source_settings import Entsoe, is_set
from gridmargin.inputs.feeds.history import DAY, Feed, Rows, history_tasks, join, tasks_by_series
from gridmargin.inputs.feeds.tasks import Task, Visit
from gridmargin.inputs.files import NoData, Payload, find_series, read_series, to_step

# The guide allows a year, but since September 2026 the service refuses more than a month.
LONGEST_REQUEST = 28 * DAY
LONGEST_IMBALANCE = 10 * DAY  # a client reports that a longer reply was cut short
IMBALANCE = "imbalance"  # both prices come in one reply
PAGE = 100  # time series in a reply
_TOO_MUCH = r"(?i)larger than maximum|exceeds (the )?allowed"
_PLANTS = {"solar": "B16", "offshore": "B18", "wind": "B19"}


def tasks(source: Entsoe, visit: Visit) -> list[Task]:
    if source.optional and not is_set(source.token_env):
        return []
    platform = _Platform(source, visit, visit.client.secrets.get(source.token_env))
    others = [name for name in source.series if not is_settlement(name)]
    planned = tasks_by_series(others, lambda name: partial(platform.ask, name), source, visit)
    if prices := tuple(filter(is_settlement, source.series)):
        feed = Feed(f"{visit.name} {IMBALANCE}", prices, partial(platform.ask, IMBALANCE))
        planned += history_tasks(feed, source, visit)
    return planned


@dataclass(frozen=True, repr=False)
class _Platform:
    source: Entsoe
    visit: Visit
    token: str

    def ask(self, series: str, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
        rows = self._pages(series, series, start, end)
        if series == "wind" and self.source.offshore and rows:
            return self._sum(rows, self._pages(series, "offshore", start, end))
        return rows

    def _pages(self, series: str, item: str, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
        longest = LONGEST_IMBALANCE if item == IMBALANCE else LONGEST_REQUEST
        starts = pd.date_range(start, end, freq=longest, inclusive="left")
        return join(self._page(series, item, first, min(first + longest, end)) for first in starts)

    def _page(self, series: str, item: str, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
        """A period that is too much for one reply is halved: `offset` could part a day's two auctions."""
        name, divisible = f"{self.visit.name} {series}", end - start > DAY
        period = {"periodStart": f"{start:%Y%m%d%H%M}", "periodEnd": f"{end:%Y%m%d%H%M}"}
        try:
            reply = self.visit.client.get(
                name,
                f"{self.source.url.rstrip('/')}/api",
                _query(item, self.source) | period,
                {"securityToken": self.token},
            )
            if not divisible or reply.data.count(b"<TimeSeries>") < PAGE:
                return self._read(series, reply)
        except InputError as error:
            # It comes under HTTP 200 or 400.
            if isinstance(error, NoData) or "no matching data" in str(error).lower():
                return {}
            if not divisible or not re.search(_TOO_MUCH, str(error)):
                raise
        middle = (start + (end - start) / 2).floor("h")
        return join([self._page(series, item, start, middle), self._page(series, item, middle, end)])

    def _read(self, series: str, reply: Payload) -> Rows:
        if series != IMBALANCE:
            return {series: read_series(reply, series, keep_faults=True)}
        found, rows = find_series(reply), Rows()
        for name in filter(is_settlement, self.source.series):
            # A price without a category is for both sides.
            parts = (read_series(reply, s, keep_faults=True) for s in (name, IMBALANCE_PRICE) if s in found)
            rows |= join({name: part} for part in parts)
        return rows

    def _sum(self, onshore: Rows, offshore: Rows) -> Rows:
        """Half a sum would pass for a calm, so a step needs both."""
        if not offshore:
            return {}
        zone = self.visit.store.zone
        land, sea = (
            to_step(r["wind"], zone.step_minutes, timezone=zone.timezone) for r in (onshore, offshore)
        )
        total = (land + sea).dropna().reset_index()
        return {"wind": total.assign(minutes=zone.step_minutes, row=total.index + 1)} if len(total) else {}


def _query(item: str, source: Entsoe) -> dict[str, str]:
    area = source.area
    if item == IMBALANCE:
        return {"documentType": "A85", "controlArea_Domain": source.imbalance_area or area}
    if item == PRICE:
        day_ahead = {"documentType": "A44", "contract_MarketAgreement.type": "A01"}
        return day_ahead | {"in_Domain": area, "out_Domain": area}
    if item in _PLANTS:
        return {"documentType": "A75", "processType": "A16", "in_Domain": area, "psrType": _PLANTS[item]}
    process = "A16" if item == LOAD else "A01"
    return {"documentType": "A65", "processType": process, "outBiddingZone_Domain": area}
