"""Outbox -> sink, at least once."""

from cpmonitor.adapters.daemon.health import Health
from cpmonitor.adapters.daemon.sinks import Sink
from cpmonitor.adapters.daemon.store import Store


class Delivery:
    """One sink's share of the outbox. While the sink fails, its alerts wait there."""

    def __init__(self, name: str, sink: Sink, store: Store) -> None:
        self.name = name
        self.health = Health(f"sink {name}")
        self._sink = sink
        self._store = store

    def step(self) -> bool:
        """Send a batch of waiting alerts, and say whether any went out."""
        if not self.health.due or not (pending := self._store.pending(self.name)):
            return False
        try:
            self._sink.send(list(pending.values()))
        except OSError as error:
            self.health.fail(f"{error}; its alerts are kept until it works again")
            return False
        # A crash right here sends these alerts again, under the same ids.
        self._store.delivered(self.name, through=max(pending))
        self.health.succeed()
        return True
