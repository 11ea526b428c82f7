"""Alembic runs this file to apply the migrations, on the connection that `upgrade` hands it."""

from alembic import context

from gridmargin.home.journal.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
