"""Each order as it was given, with the week's outlook that went with it and the inputs behind both."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import sqlalchemy as sa

from forecasting.core.errors import NotFound
from forecasting.risk.order import Order
from forecasting.risk.outlook import Outlook
from gridmargin.home.journal.database import CODE_VERSION, Journal, Row
from gridmargin.home.journal.schema import orders


@dataclass(frozen=True)
class GivenOrder:
    """A row of the table `orders`. Without any supply, it has neither order nor outlook."""

    zone: str
    day: dt.date  # of issue
    revision: int
    order: Order | None
    outlook: Outlook | None
    inputs: Mapping[str, Any]
    change: str
    who: str
    recorded_at: dt.datetime
    code_version: str = CODE_VERSION

    @property
    def id(self) -> str:
        return f"{self.zone}-{self.day}-r{self.revision}"

    def table(self) -> pd.DataFrame:
        """The order's table, with its id in each row."""
        if self.order is None:
            raise NotFound(f"The zone {self.zone!r} had no supply on {self.day}, and so no order.")
        return self.order.table().assign(order_id=self.id)


def orders_of(journal: Journal, day: dt.date) -> list[GivenOrder]:
    """Oldest first. A revision is there again for each change of its inputs that left it as it was."""
    query = journal.select(orders).where(orders.c.day == day).order_by(orders.c.id)
    return [_given(row) for row in journal.rows(query)]


def orders_between(journal: Journal, first: dt.date, last: dt.date) -> list[GivenOrder]:
    """Of these issue days, oldest first. They come without their outlooks, which are slow to read."""
    columns = [sa.null().label("outlook") if column is orders.c.outlook else column for column in orders.c]
    query = journal.select(orders, *columns).where(orders.c.day.between(first, last))
    return [_given(row) for row in journal.rows(query.order_by(orders.c.day, orders.c.id))]


def last_order(journal: Journal, day: dt.date | None = None) -> GivenOrder | None:
    """Of an issue day, by default the newest that has one."""
    query = journal.select(orders).order_by(orders.c.day.desc(), orders.c.id.desc())
    row = journal.first(query if day is None else query.where(orders.c.day == day))
    return None if row is None else _given(row)


def add_order(journal: Journal, given: GivenOrder) -> None:
    row = {name: getattr(given, name) for name in ("day", "revision", "inputs", "change", "code_version")}
    row["content"] = given.order and given.order.model_dump(mode="json")
    row["outlook"] = given.outlook and given.outlook.model_dump(mode="json")
    journal.append(orders, [row], given.who, given.recorded_at)


def _given(row: Row) -> GivenOrder:
    order = None if row.content is None else Order.model_validate(row.content)
    outlook = None if row.outlook is None else Outlook.model_validate(row.outlook)
    about = row.inputs, row.change, row.who, row.recorded_at, row.code_version
    return GivenOrder(row.zone, row.day, row.revision, order, outlook, *about)
