"""Problems, jobs and what jobs store."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    op.create_table(
        "problems",
        sa.Column("hash", sa.Text, primary_key=True),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("document", sa.LargeBinary, nullable=False),
    )
    _create_jobs()
    op.create_table(
        "events",
        _job_key(),
        sa.Column("seq", sa.Integer, primary_key=True),
        sa.Column("progress", sa.Text, nullable=False),
    )
    op.create_table(
        "incumbents",
        _job_key(),
        sa.Column("seq", sa.Integer, primary_key=True),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("objective", sa.Text, nullable=False),
        sa.Column("found_by", sa.Text, nullable=False),
        sa.Column("solution", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "attachments",
        _job_key(),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("document", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("seen_at", sa.Double, nullable=False),
    )
    op.create_table(
        "totals",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("value", sa.Double, nullable=False),
    )


def _job_key() -> sa.Column[int]:
    return sa.Column("job", SERIAL, sa.ForeignKey("jobs.seq", ondelete="CASCADE"), primary_key=True)


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("seq", SERIAL, primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("problem_type", sa.Text, nullable=False),
        sa.Column("problem_hash", sa.Text, sa.ForeignKey("problems.hash"), nullable=False),
        sa.Column("options", sa.Text, nullable=False),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("request_hash", sa.Text),
        sa.Column("resumed_from", sa.Text),
        sa.Column("turn", sa.BigInteger, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        sa.Column("lease_until", sa.Double),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("cancel_requested", sa.Boolean, nullable=False),
        sa.Column("last_event", sa.Integer, nullable=False),
        sa.Column("last_incumbent", sa.Integer, nullable=False),
        sa.Column("bound", sa.Text),
        sa.Column("progress", sa.Text),
        sa.Column("summary", sa.Text),
        sa.Column("error", sa.Text),
        sqlite_autoincrement=True,
    )
    op.create_index("jobs_by_id", "jobs", ["id"], unique=True)
    op.create_index("jobs_by_idempotency_key", "jobs", ["owner", "idempotency_key"], unique=True)
    op.create_index("jobs_in_turn", "jobs", ["status", "turn", "seq"])
    op.create_index("jobs_by_status", "jobs", ["status", "seq"])
    op.create_index("jobs_of_owner", "jobs", ["owner", "seq"])
    op.create_index("jobs_of_owner_by_status", "jobs", ["owner", "status", "seq"])
    op.create_index("jobs_by_problem", "jobs", ["problem_hash"])
    op.create_index("jobs_by_end", "jobs", ["finished_at"])
