"""Running totals over all jobs there have been, shared by every process of a deployment."""

from bisect import bisect_left
from functools import cache
from typing import Any

import sqlalchemy as sa

from app.store.database import Database
from app.store.schema import UNFINISHED, jobs, totals

BUCKETS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 10_000, float("inf"))
RETRIES = "retries"


def of_ended_job(
    status: str, summary: dict[str, Any] | None, waited: float | None
) -> dict[str, float]:
    amounts: dict[str, float] = {f"status:{status}": 1}
    if waited is not None:
        amounts |= _observation("wait", max(waited, 0))
    if summary:
        amounts |= {f"termination:{summary['termination']}": 1} | _observation(
            "solve", summary["seconds"]
        )
    return amounts


def add(database: Database, connection: sa.Connection, amounts: dict[str, float]) -> None:
    # In order of name, so that two transactions cannot each hold a row that the other wants.
    rows = [{"name": name, "value": value} for name, value in sorted(amounts.items())]
    connection.execute(_upsert(database), rows)


def read(database: Database) -> dict[str, float]:
    """The totals, and the number of jobs in each unfinished status."""
    unfinished = sa.select(jobs.c.status, sa.func.count()).where(jobs.c.status.in_(UNFINISHED))
    with database.read() as connection:
        rows = [
            *connection.execute(sa.select(totals)),
            *connection.execute(unfinished.group_by(jobs.c.status)),
        ]
    return {row[0]: row[1] for row in rows}


def _observation(histogram: str, seconds: float) -> dict[str, float]:
    return {f"{histogram}:{BUCKETS[bisect_left(BUCKETS, seconds)]}": 1, f"{histogram}:sum": seconds}


@cache
def _upsert(database: Database) -> sa.Insert:
    insert = database.insert(totals)
    raised = {"value": totals.c.value + insert.excluded.value}
    return insert.on_conflict_do_update(index_elements=[totals.c.name], set_=raised)
