"""Lets requests wait for a job without holding a thread or a database connection.

Notifications wake them at once. One slow poll for all of them makes up for any that is lost.
"""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import psycopg

from app.store.database import CHANNEL, UNAVAILABLE, Database

Result = TypeVar("Result")
ReadStates = Callable[[Collection[str]], Awaitable[dict[str, tuple[bool, int]]]]

_POLL_SECONDS = 1.0
_IDS_A_POLL = 5000


class Watch:
    """One job, for all the requests that wait for it."""

    def __init__(self) -> None:
        self.watchers = 0
        self.last_event = -1  # as the poll last saw it
        self.ended = asyncio.Event()
        self.changed = asyncio.Event()  # replaced on each change
        self._reads: dict[Hashable, asyncio.Future[Any]] = {}

    def wake(self, ended: bool) -> None:
        self._reads = {}
        changed, self.changed = self.changed, asyncio.Event()
        changed.set()
        if ended:
            self.ended.set()

    async def shared(self, key: Hashable, read: Callable[[], Awaitable[Result]]) -> Result:
        """Requests that want the same thing since the last change share one query."""
        reads = self._reads
        if key not in reads:
            reads[key] = asyncio.ensure_future(read())
            reads[key].add_done_callback(lambda _: reads.pop(key))
        return await asyncio.shield(reads[key])


class Watcher:
    def __init__(self, database: Database, read_states: ReadStates) -> None:
        self._database, self._read_states = database, read_states
        self._watches: dict[str, Watch] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self.closed = False

    def start(self) -> None:
        loop = asyncio.get_running_loop()
        self._tasks.append(loop.create_task(self._poll()))
        if self._database.is_postgres:
            self._tasks.append(loop.create_task(self._listen()))
        self._database.listeners.append(
            lambda *change: loop.call_soon_threadsafe(self._wake, *change)
        )

    def close(self) -> None:
        """Lets every waiting request answer with what there is now."""
        self.closed = True
        self._database.listeners.clear()
        for task in self._tasks:
            task.cancel()
        for watch in self._watches.values():
            watch.wake(ended=True)

    @contextmanager
    def watching(self, job_id: str) -> Iterator[Watch]:
        """Enter this before reading the job, so that no change falls between the two."""
        watch = self._watches.setdefault(job_id, Watch())
        watch.watchers += 1
        if self.closed:
            watch.wake(ended=True)
        try:
            yield watch
        finally:
            watch.watchers -= 1
            if not watch.watchers:
                del self._watches[job_id]

    def _wake(self, job_id: str, ended: bool) -> None:
        if watch := self._watches.get(job_id):
            watch.wake(ended)

    async def _poll(self) -> None:
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            watches = list(self._watches.items())
            for first in range(0, len(watches), _IDS_A_POLL):
                with suppress(*UNAVAILABLE):
                    await self._compare(dict(watches[first : first + _IDS_A_POLL]))

    async def _compare(self, watches: dict[str, Watch]) -> None:
        states = await self._read_states(list(watches))
        for job_id, watch in watches.items():
            ended, last_event = states.get(job_id, (True, 0))
            if ended or last_event != watch.last_event:
                watch.last_event = last_event
                watch.wake(ended)

    async def _listen(self) -> None:
        url = self._database.url.set(drivername="postgresql").render_as_string(hide_password=False)
        while True:
            with suppress(psycopg.Error):
                async with await psycopg.AsyncConnection.connect(
                    url, autocommit=True
                ) as connection:
                    await connection.execute(f"LISTEN {CHANNEL}")
                    async for notice in connection.notifies():
                        job_id, _, ended = notice.payload.partition(":")
                        self._wake(job_id, ended == "1")
            await asyncio.sleep(_POLL_SECONDS)


async def happened(event: asyncio.Event, seconds: float) -> bool:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
    return event.is_set()
