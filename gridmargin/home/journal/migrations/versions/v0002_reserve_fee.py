"""A contract for reserve has a fee for its availability, beside its price."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("trades", sa.Column("fee", sa.Double))
