"""Background chores. Every API and worker process does them, so none depends on another."""

import threading
from collections.abc import Callable
from contextlib import suppress

from app.dispatch import Dispatcher
from app.logs import log
from app.settings import Settings
from app.store.attempts import Attempts
from app.store.database import UNAVAILABLE, Database, cause_of
from app.store.jobs import Jobs, NoSuchJob

_SWEEP_SECONDS = 0.5
_REMOVALS_A_SWEEP = 100


class Chore:
    """Runs a function now and then at intervals, whatever it raises, until it is stopped."""

    def __init__(self, function: Callable[[], object], seconds: float) -> None:
        self._function, self._seconds = function, seconds
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._repeat, name=function.__name__, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(timeout=1)

    def _repeat(self) -> None:
        failing = False
        while not self._stopping.is_set():
            try:
                self._function()
                failing = False
            except UNAVAILABLE as error:
                if not failing:
                    log.warning("the database is unavailable: %s", cause_of(error))
                failing = True
            except Exception:
                log.exception("%s failed", self._thread.name)
            self._stopping.wait(self._seconds)


def start_sweeper(database: Database, dispatcher: Dispatcher, settings: Settings) -> Chore:
    attempts = Attempts(database, settings.lease_seconds)
    jobs = Jobs(database, settings.max_unfinished_jobs)

    def sweep() -> None:
        attempts.expire_leases()
        if attempts.any_queued():
            dispatcher.wake()
        if settings.retention_days:
            for job_id in jobs.ended_before(settings.retention_days * 86_400, _REMOVALS_A_SWEEP):
                with suppress(NoSuchJob):
                    jobs.delete(None, job_id)

    return Chore(sweep, _SWEEP_SECONDS)
