"""The journal's tables as they are today. A change here needs a migration: see CONTRIBUTING.md."""

import datetime as dt
import json
import zlib
from typing import Any

import sqlalchemy as sa
from sqlalchemy import JSON, BigInteger, Boolean, Column, Date, Double, Index, Integer, LargeBinary, Text

REVISION = "0002"  # the newest migration
VERSION_TABLE = "gridmargin_version"  # not Alembic's default name, which MLflow and Airflow use

metadata = sa.MetaData()


class Instant(sa.TypeDecorator[dt.datetime]):
    """A time in UTC. SQLite would drop an offset without a word."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: dt.datetime | None, dialect: sa.Dialect) -> dt.datetime | None:
        return None if value is None else value.astimezone(dt.UTC)

    def process_result_value(self, value: dt.datetime | None, dialect: sa.Dialect) -> dt.datetime | None:
        if value is None:
            return None
        return value.astimezone(dt.UTC) if value.tzinfo else value.replace(tzinfo=dt.UTC)


class CompressedJSON(sa.TypeDecorator[Any]):
    """For long tables of numbers, which nobody queries."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> bytes | None:
        return None if value is None else zlib.compress(json.dumps(value).encode())

    def process_result_value(self, value: bytes | None, dialect: sa.Dialect) -> Any:
        return None if value is None else json.loads(zlib.decompress(value))


def _table(name: str, *columns: sa.schema.SchemaItem) -> sa.Table:
    """Every row says who caused it and when. `id` gives the order in which rows were added."""
    return sa.Table(
        name,
        metadata,
        Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
        Column("zone", Text, nullable=False),
        *columns,
        Column("who", Text, nullable=False),
        Column("recorded_at", Instant, nullable=False),
    )


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


# A zone has its row once all that it stored before the journal has been taken in.
zones = _table("zones", _required("code_version", Text), Index("zones_by_name", "zone", unique=True))

forecasts = _table(
    "forecasts",
    _required("variable", Text),
    _required("day", Date),  # of issue
    _required("revision", Integer),
    _required("ledger", Text),  # with `file`, where the store keeps the whole forecast
    _required("file", Text),
    _required("model", Text),
    _required("quality", Text),
    _required("issue_time", Instant),
    _required("published_at", Instant),  # before `recorded_at` for a day that was run by its date
    Column("corrected_until", Instant),  # corrections of the data count if they were known by then
    _required("code_version", Text),
    _required("inputs", JSON),
    _required("change", Text),  # what a revision changed, in words
    Column("figures", LargeBinary),  # the load's quantiles and covers: see `forecasts.Figures`
    Index("forecasts_by_day", "zone", "variable", "day", "revision", "ledger", unique=True),
)

orders = _table(
    "orders",
    _required("day", Date),
    _required("revision", Integer),  # it repeats if new inputs led to the same order
    Column("content", JSON(none_as_null=True)),  # null if the zone had no supply
    Column("outlook", CompressedJSON),
    _required("code_version", Text),
    _required("inputs", JSON),
    _required("change", Text),
    Index("orders_by_day", "zone", "day", "id"),
)

trades = _table(
    "trades",
    _required("action", Text),  # "add" or "cancel". A cancellation repeats the trade's terms.
    _required("trade_id", Text),
    _required("product", Text),
    _required("side", Text),
    _required("starts_at", Instant),
    _required("ends_at", Instant),
    Column("delivery", Text),  # the hours of that span, such as "peak 8-20"; null for all of them
    _required("megawatts", Double),
    Column("price", Double),
    _required("estimated", Boolean),  # the price is an order's forecast
    Column("order_id", Text),
    Column("order_day", Date),  # the newest forecast's issue day when the trade was recorded
    Column("replaced_by", Text),  # the confirmation for which an estimate was cancelled
    Column("fee", Double),  # of reserve, per MW and hour; its `price` is paid when it is called
    Index("trades_by_trade_id", "zone", "trade_id", "action", unique=True),
    Index("trades_by_end", "zone", "ends_at"),
    Index("trades_in_order", "zone", "id"),
)

schedules = _table(
    "schedules",
    _required("known_at", Instant),
    _required("source", Text),
    _required("blocks", CompressedJSON),  # the whole supply schedule, in place of the one before
    Index("schedules_in_order", "zone", "id"),
)

events = _table(
    "events",
    _required("action", Text),  # "add" or "remove"
    _required("number", Integer),
    _required("kind", Text),
    _required("starts_at", Instant),
    Column("ends_at", Instant),
    Column("megawatts", Double),
    _required("note", Text),
    Column("from_day", Date),  # the first issue day that this acts on; null for all
    Index("events_by_number", "zone", "number", "action", unique=True),
)

# Each is a new version of a step's value in quarantine.
decisions = _table(
    "decisions",
    _required("series", Text),
    _required("valid_time", Instant),
    _required("decision", Text),  # "released" or "confirmed"
    Column("value", Double),
    Column("doubtful", Double),
    Column("reason", Text),
    _required("known_at", Instant),
    Index("decisions_by_series", "zone", "series"),
)

# Data has changed that the forecast of `day` had used.
corrections = _table(
    "corrections",
    _required("day", Date),
    _required("subject", Text),  # a series, or an ensemble
    Index("corrections_by_day", "zone", "day"),
)

promotions = _table(
    "promotions",
    _required("number", Integer),  # it repeats when a model gets its version, or MLflow hears of it
    _required("action", Text),
    _required("model", Text),
    _required("settings", JSON),
    Column("version", Text),
    _required("why", Text),
    _required("decided_at", Instant),
    _required("configured", Text),  # the model that the configuration named
    _required("alias_owed", Boolean),
    Index("promotions_in_order", "zone", "id"),
)

incidents = _table(
    "incidents",
    _required("number", Integer),
    Column("content", JSON(none_as_null=True)),  # as it then stood; null once it is no longer listed
    Index("incidents_by_number", "number", "id"),
)

# What delivery must remember beyond the incidents. It belongs to no one zone, so `zone` is empty.
deliveries = _table("deliveries", _required("oldest_listed", Integer), _required("content", JSON))
