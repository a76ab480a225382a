"""How the daemon stands at one moment: all that the `http` routes may look at."""

from collections.abc import Callable
from typing import NamedTuple

from cpmonitor.adapters.daemon.delivery import SinkReport
from cpmonitor.adapters.monitor.streams import Stream, StreamId


class FeedReport(NamedTuple):
    """Counts are of this run. `troubles` holds fixed words, and none of the user's text."""

    name: str
    rows: int
    bad_lines: int
    unwatched: int
    alerts: dict[str, int]
    streams: int
    lag: int
    heard: float
    silent: bool
    troubles: list[str]
    #: These two may hold a secret.
    path: str
    fault: str | None


class FeedStreams(NamedTuple):
    """A feed's streams, and what it takes to judge them."""

    name: str
    streams: list[tuple[StreamId, Stream]]
    window: int
    silent: bool
    silence: float | None
    limits: Callable[[str], tuple[float | None, float | None]]


class Report(NamedTuple):
    """Names are fit to show: no secret and no control character is in them."""

    feeds: list[FeedReport]
    sinks: list[SinkReport]
    stepped: float
    stalled: bool
    reloaded: bool

    @property
    def troubles(self) -> list[str]:
        """What keeps the daemon from its work. A silent feed is the plant's news, and not among them."""
        return [
            *(["the main loop has stalled"] if self.stalled else []),
            *(f"feed {feed.name}: {trouble}" for feed in self.feeds for trouble in feed.troubles),
            *(f"sink {sink.name}: failing" for sink in self.sinks if sink.fault),
        ]
