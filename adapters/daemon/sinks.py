"""Where alerts go."""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Protocol

from cpmonitor.adapters.daemon.config import Config, SinkConfig
from cpmonitor.adapters.monitor.alerts import Alert, to_json

Render = Callable[[Alert], str]


class Sink(Protocol):
    def send(self, alerts: Sequence[Alert]) -> None:
        """Return once the alerts have arrived, or raise OSError. Sending none tries the sink out."""


@dataclass
class StdoutSink:
    """A line on standard output for each alert."""

    render: Render

    def send(self, alerts: Sequence[Alert]) -> None:
        sys.stdout.write("".join(f"{self.render(alert)}\n" for alert in alerts))
        sys.stdout.flush()


@dataclass
class FileSink:
    """A line in a file for each alert. The file is opened anew each time, so it can be rotated."""

    render: Render
    path: Path

    def send(self, alerts: Sequence[Alert]) -> None:
        lines = "".join(f"{self.render(alert)}\n" for alert in alerts).encode()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a+b") as file:
            if lines and file.tell():
                file.seek(-1, os.SEEK_END)
                if file.read(1) != b"\n":  # A crash cut the last line: do not let it spoil the next.
                    lines = b"\n" + lines
            file.write(lines)
            file.flush()
            os.fsync(file.fileno())


def make_sink(sink: SinkConfig, config: Config) -> Sink:
    """The sink that an entry of `alerts` describes."""
    render: Render = to_json if sink.format == "json" else itemgetter("message")
    return StdoutSink(render) if sink.path is None else FileSink(render, config.resolve(sink.path))
