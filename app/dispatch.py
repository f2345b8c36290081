"""Wakes workers through Redis. A message may be lost or come twice: the database has the jobs."""

import queue
import threading
from typing import Any, Protocol

import redis
from celery import Celery

from app.logs import log

TASK, QUEUE = "tightbound.run_jobs", "tightbound"
# An idle worker takes a message at once, and a busy one runs jobs until none is left. So once a few
# messages are waiting in Redis, one more would wake nobody.
_ENOUGH_WAITING = 4
_MAX_UNSENT = 1000
_TIMEOUTS: dict[str, Any] = {"socket_timeout": 1, "socket_connect_timeout": 1}


class Dispatcher(Protocol):
    def wake(self, job_id: str | None = None) -> None:
        """Says that a job is queued. Never blocks and never fails."""


def celery_app(broker_url: str) -> Celery:
    app = Celery("tightbound", broker=broker_url, set_as_current=False)
    app.conf.update(
        task_default_queue=QUEUE, task_ignore_result=True, worker_enable_remote_control=False
    )
    return app


class Broker:
    """Publishes on a thread of its own, so that a frozen Redis delays no request."""

    def __init__(self, url: str) -> None:
        self._celery = celery_app(url)
        self._celery.conf.update(
            task_publish_retry=False, broker_transport_options={**_TIMEOUTS, "max_retries": 0}
        )
        self._redis = redis.Redis.from_url(url, retry=None, **_TIMEOUTS)
        self._pending: queue.Queue[str | None] = queue.Queue()
        threading.Thread(target=self._publish, name="broker", daemon=True).start()

    def wake(self, job_id: str | None = None) -> None:
        if self._pending.qsize() < _MAX_UNSENT:
            self._pending.put(job_id)

    def ping(self) -> None:
        self._redis.ping()

    def _publish(self) -> None:
        failing = False
        while True:
            job_id = self._pending.get()
            try:
                if self._redis.llen(QUEUE) < (_ENOUGH_WAITING if job_id else 1):
                    self._celery.send_task(TASK, args=[job_id])
                failing = False
            except Exception as error:
                if not failing:
                    log.warning("the broker is down, and queued jobs wait for it: %s", error)
                failing = True
