"""The first schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from gridmargin.home.journal.migrations import forbid_changes

revision = "0001"
down_revision = None

_TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create("zones", sa.Column("code_version", sa.Text, nullable=False))
    op.create_index("zones_by_name", "zones", ["zone"], unique=True)
    _create(
        "forecasts",
        sa.Column("variable", sa.Text, nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("ledger", sa.Text, nullable=False),
        sa.Column("file", sa.Text, nullable=False),
        sa.Column("model", sa.Text, nullable=False),
        sa.Column("quality", sa.Text, nullable=False),
        sa.Column("issue_time", _TIME, nullable=False),
        sa.Column("published_at", _TIME, nullable=False),
        sa.Column("corrected_until", _TIME),
        sa.Column("code_version", sa.Text, nullable=False),
        sa.Column("inputs", sa.JSON, nullable=False),
        sa.Column("change", sa.Text, nullable=False),
        sa.Column("figures", sa.LargeBinary),
    )
    op.create_index(
        "forecasts_by_day", "forecasts", ["zone", "variable", "day", "revision", "ledger"], unique=True
    )
    _create(
        "orders",
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("content", sa.JSON),
        sa.Column("outlook", sa.LargeBinary),
        sa.Column("code_version", sa.Text, nullable=False),
        sa.Column("inputs", sa.JSON, nullable=False),
        sa.Column("change", sa.Text, nullable=False),
    )
    op.create_index("orders_by_day", "orders", ["zone", "day", "id"])
    _create(
        "trades",
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("trade_id", sa.Text, nullable=False),
        sa.Column("product", sa.Text, nullable=False),
        sa.Column("side", sa.Text, nullable=False),
        sa.Column("starts_at", _TIME, nullable=False),
        sa.Column("ends_at", _TIME, nullable=False),
        sa.Column("delivery", sa.Text),
        sa.Column("megawatts", sa.Double, nullable=False),
        sa.Column("price", sa.Double),
        sa.Column("estimated", sa.Boolean, nullable=False),
        sa.Column("order_id", sa.Text),
        sa.Column("order_day", sa.Date),
        sa.Column("replaced_by", sa.Text),
    )
    op.create_index("trades_by_end", "trades", ["zone", "ends_at"])
    op.create_index("trades_by_trade_id", "trades", ["zone", "trade_id", "action"], unique=True)
    op.create_index("trades_in_order", "trades", ["zone", "id"])
    _create(
        "schedules",
        sa.Column("known_at", _TIME, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("blocks", sa.LargeBinary, nullable=False),
    )
    op.create_index("schedules_in_order", "schedules", ["zone", "id"])
    _create(
        "events",
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("starts_at", _TIME, nullable=False),
        sa.Column("ends_at", _TIME),
        sa.Column("megawatts", sa.Double),
        sa.Column("note", sa.Text, nullable=False),
        sa.Column("from_day", sa.Date),
    )
    op.create_index("events_by_number", "events", ["zone", "number", "action"], unique=True)
    _create(
        "decisions",
        sa.Column("series", sa.Text, nullable=False),
        sa.Column("valid_time", _TIME, nullable=False),
        sa.Column("decision", sa.Text, nullable=False),
        sa.Column("value", sa.Double),
        sa.Column("doubtful", sa.Double),
        sa.Column("reason", sa.Text),
        sa.Column("known_at", _TIME, nullable=False),
    )
    op.create_index("decisions_by_series", "decisions", ["zone", "series"])
    _create(
        "corrections",
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
    )
    op.create_index("corrections_by_day", "corrections", ["zone", "day"])
    _create(
        "promotions",
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("model", sa.Text, nullable=False),
        sa.Column("settings", sa.JSON, nullable=False),
        sa.Column("version", sa.Text),
        sa.Column("why", sa.Text, nullable=False),
        sa.Column("decided_at", _TIME, nullable=False),
        sa.Column("configured", sa.Text, nullable=False),
        sa.Column("alias_owed", sa.Boolean, nullable=False),
    )
    op.create_index("promotions_in_order", "promotions", ["zone", "id"])
    _create("incidents", sa.Column("number", sa.Integer, nullable=False), sa.Column("content", sa.JSON))
    op.create_index("incidents_by_number", "incidents", ["number", "id"])
    _create(
        "deliveries",
        sa.Column("oldest_listed", sa.Integer, nullable=False),
        sa.Column("content", sa.JSON, nullable=False),
    )


def _create(name: str, *columns: sa.Column[Any]) -> None:
    op.create_table(
        name,
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("zone", sa.Text, nullable=False),
        *columns,
        sa.Column("who", sa.Text, nullable=False),
        sa.Column("recorded_at", _TIME, nullable=False),
    )
    forbid_changes(name)
