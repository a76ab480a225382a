"""How the daemon stands at one moment: all that the `http` routes may look at."""

from typing import NamedTuple

from cpmonitor.adapters.daemon.delivery import SinkReport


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
