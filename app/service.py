"""What the routes work with."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Annotated, TypeVar

from fastapi import Depends, Request

from app.dispatch import Dispatcher
from app.processes import call_apart
from app.settings import Settings
from app.store.database import Database
from app.store.history import History
from app.store.jobs import Jobs
from app.watch import Watcher

Result = TypeVar("Result")

# Work on more bytes than this would hold the GIL for over about 30 ms.
LARGE = 2**19


class Service:
    def __init__(self, settings: Settings, database: Database, dispatcher: Dispatcher) -> None:
        self.settings, self.database, self.dispatcher = settings, database, dispatcher
        self.jobs, self.history = Jobs(database, settings.max_unfinished_jobs), History(database)
        self.watcher = Watcher(database, partial(self.call, self.jobs.states))
        self._threads = ThreadPoolExecutor(8, "store")
        self._large_work = ThreadPoolExecutor(2, "large")

    async def call(self, function: Callable[..., Result], *arguments: object) -> Result:
        """Runs something that blocks, such as a query."""
        return await asyncio.get_running_loop().run_in_executor(self._threads, function, *arguments)

    async def compute(
        self, size: int, function: Callable[..., Result], *arguments: object
    ) -> Result:
        """Runs a pure function of `size` bytes: in another process, and two at a time, if large."""
        if size < LARGE:
            return await self.call(function, *arguments)
        apart = partial(call_apart, self.settings.max_memory_mb, function, *arguments)
        return await asyncio.get_running_loop().run_in_executor(self._large_work, apart)

    def close(self) -> None:
        for executor in (self._threads, self._large_work):
            executor.shutdown(wait=False, cancel_futures=True)


async def _service(request: Request) -> Service:
    return request.app.state.service


ServiceHere = Annotated[Service, Depends(_service)]
