"""Alembic's entry point. `tightbound migrate` passes in a connection that holds the lock."""

from alembic import context

context.configure(**context.config.attributes, transactional_ddl=True)
context.run_migrations()
