"""Workers inside the API process, for running without a broker."""

import threading

from workers.runners import Runners


class EmbeddedPool:
    def __init__(self, runners: Runners) -> None:
        self._runners = runners
        self._condition = threading.Condition()
        self._wake_ups = 0
        for _ in range(runners.size):
            threading.Thread(target=self._work, name="runner", daemon=True).start()

    def wake(self, job_id: str | None = None) -> None:
        with self._condition:
            self._wake_ups = min(self._wake_ups + 1, self._runners.size)
            self._condition.notify()

    def _work(self) -> None:
        while True:
            self._runners.run_jobs()
            with self._condition:
                self._condition.wait_for(lambda: self._wake_ups)
                self._wake_ups -= 1
