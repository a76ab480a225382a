"""The daemon's main loop."""

import logging
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from cpmonitor.adapters.daemon.config import Config
from cpmonitor.adapters.daemon.delivery import Delivery
from cpmonitor.adapters.daemon.feed import Feed
from cpmonitor.adapters.daemon.sinks import make_sink
from cpmonitor.adapters.daemon.store import Store
from cpmonitor.adapters.text import counted

log = logging.getLogger(__name__)

POLL_SECONDS = 0.2


class Daemon:
    """The feeds and sinks of a config, stepped by hand or by `run`."""

    def __init__(self, config: Config) -> None:
        with ExitStack() as opened:
            store = opened.enter_context(closing(Store(config.resolve(config.state))))
            self._deliveries = []
            for entry in config.alerts:
                sink = make_sink(entry, config)
                sink.send([])  # A mistyped path should show now, not at the first alert.
                self._deliveries.append(Delivery(entry.name, sink, store))
            for name, waiting in store.backlog().items():
                if all(name != entry.name for entry in config.alerts):
                    log.warning("sink %s is not in the config; keeping its %s", name, counted(waiting, "alert"))
            self._feeds = [opened.enter_context(closing(Feed(feed, config, store))) for feed in config.feeds]
            self._opened = opened.pop_all()

    def close(self) -> None:
        self._opened.close()

    def step(self) -> bool:
        """Give each feed and each sink one turn, and say whether any may have more to do."""
        workers: list[Feed | Delivery] = [*self._feeds, *self._deliveries]
        return sum(worker.step() for worker in workers) > 0

    def conclude(self) -> bool:
        """Deliver what waits, log the totals, and say whether every feed and sink is sound."""
        for feed in self._feeds:
            feed.flush()
        for delivery in self._deliveries:
            while delivery.step():
                pass
        sound = [feed.conclude() for feed in self._feeds]
        return all(sound) and all(delivery.health.fault is None for delivery in self._deliveries)


def run(config: Config, once: bool) -> bool:
    """Work until SIGTERM or SIGINT or, with `once`, until caught up. False if `once` left a fault behind."""
    with _stop_signals() as stop_asked, closing(Daemon(config)) as daemon:
        while not stop_asked():
            if not daemon.step():
                if once:
                    break
                time.sleep(POLL_SECONDS)
        return daemon.conclude() or not once


@contextmanager
def _stop_signals() -> Iterator[Callable[[], bool]]:
    """Note the signals rather than raise, so that the batch in hand is finished."""
    received: list[int] = []
    previous = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGTERM, signal.SIGINT)
    }
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
