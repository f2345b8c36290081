"""`tightbound serve`, `worker` and `migrate`."""

import signal
import socket
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

import uvicorn

from app.access import require_safe_address
from app.dispatch import Broker, Dispatcher
from app.logs import configure_logs, log
from app.main import create_app
from app.service import Service
from app.settings import Settings, SetupError, load_settings
from app.store import presence
from app.store.database import UNAVAILABLE, Database
from app.store.migrate import migrate as migrate_database
from app.sweeper import start_sweeper
from workers import celery_worker
from workers.pool import EmbeddedPool
from workers.runners import Runners


def serve(arguments: Namespace) -> None:
    with _set_up() as (settings, stack):
        require_safe_address(arguments.host, settings)
        listener = stack.enter_context(_bind(arguments.host, arguments.port))
        database = stack.enter_context(_open(settings, 8 + settings.workers))
        dispatcher: Dispatcher
        if settings.broker_url:
            dispatcher = Broker(settings.broker_url.get_secret_value())
        else:
            runners = stack.enter_context(closing(Runners(database, settings, settings.workers)))
            dispatcher = EmbeddedPool(runners)
        service = Service(settings, database, dispatcher)
        host, port = listener.getsockname()[:2]
        log.info("serving on http://%s:%d", f"[{host}]" if ":" in host else host, port)
        _Server(service).run([listener])


def worker(arguments: Namespace) -> int:
    with _set_up() as (settings, stack):
        if arguments.check:
            with closing(Database(settings, 1)) as database, suppress(*UNAVAILABLE):
                return 0 if presence.count_alive(database, on_this_host=True) else 1
            return 1
        if not settings.broker_url:
            raise SetupError(
                "A worker needs TIGHTBOUND_BROKER_URL. Without one, `serve` runs jobs itself."
            )
        size, url = (
            arguments.concurrency or settings.workers,
            settings.broker_url.get_secret_value(),
        )
        database = stack.enter_context(_open(settings, size + 2))
        runners = stack.enter_context(closing(Runners(database, settings, size)))
        stack.callback(start_sweeper(database, Broker(url), settings).stop)
        log.info("working on %d jobs at a time", size)
        return celery_worker.work(url, runners)


def migrate(_arguments: Namespace) -> None:
    with _set_up() as (settings, _), _open(settings, 1):
        log.info("the database is up to date")


class _Server(uvicorn.Server):
    def __init__(self, service: Service) -> None:
        app = create_app(service)
        super().__init__(
            uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=2)
        )
        self._service = service

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.watcher.close()  # so that waiting clients get an answer, not a reset
        await super().shutdown(sockets)


@contextmanager
def _set_up() -> Iterator[tuple[Settings, ExitStack]]:
    # Uvicorn raises the signal again once it has stopped; dying of it would skip the clean-up.
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: sys.exit(0))
    try:
        settings = load_settings()
        configure_logs(settings.log_format)
        with ExitStack() as stack:
            yield settings, stack
    except SetupError as error:
        sys.exit(f"tightbound: {error}")


@contextmanager
def _open(settings: Settings, connections: int) -> Iterator[Database]:
    with closing(Database(settings, connections)) as database:
        migrate_database(database)
        yield database


def _bind(host: str, port: int) -> socket.socket:
    """Early, so that a port in use is reported before any work starts. Uvicorn listens later."""
    listener = socket.socket(
        socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP
    )
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        raise SetupError(f"Cannot listen on {host}:{port}: {error.strerror}") from None
    return listener
