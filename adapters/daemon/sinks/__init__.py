"""Where alerts go: a module for each kind of sink, loaded only when a config names it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cpmonitor.adapters.daemon.sinks.base import Marks, Sink

if TYPE_CHECKING:
    from cpmonitor.adapters.daemon.config import Config, SinkConfig


def make_sink(entry: SinkConfig, config: Config, marks: Marks | None = None) -> Sink:
    """The sink that an entry of `alerts` describes. Without `marks`, a file sink cannot resume a broken write."""
    if entry.path is not None:
        from cpmonitor.adapters.daemon.sinks.file import FileSink

        return FileSink(entry.name, config.resolve(entry.path), entry.format, marks)
    if entry.url is None:
        from cpmonitor.adapters.daemon.sinks.stdout import StdoutSink

        return StdoutSink(entry.format)
    if entry.type == "webhook":
        from cpmonitor.adapters.daemon.sinks.webhook import WebhookSink

        return WebhookSink(entry.url, entry.secret, entry.timeout)
    if entry.type == "alertmanager":
        from cpmonitor.adapters.daemon.sinks.alertmanager import AlertmanagerSink

        return AlertmanagerSink(entry.url, entry.hold, entry.timeout)
    from cpmonitor.adapters.daemon.sinks.apprise import AppriseSink

    return AppriseSink(entry.url)
