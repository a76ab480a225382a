"""Try a config's feeds and outputs, and say what a run would do."""

import os
import uuid
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import click
import numpy as np

from cpmonitor import Detector

from ...daemon.config import Config, FeedConfig, SinkConfig
from ...daemon.sinks import make_sink
from ...daemon.sinks.base import describe
from ...daemon.state.file_format import StateError, explained
from ...daemon.state.queries import examine
from ...daemon.state.write_ahead_log import has_foreign_log
from ...daemon.tailing.followable import ends_inside_a_line, why_not_followable
from ...daemon.tailing.globs import is_pattern, matches
from ...daemon.tailing.open_file import UNPACKERS
from ...feeds.column_names import matches as matching_names
from ...feeds.preview import Preview, preview_file
from ...feeds.records import FeedError, Floats
from ...measures.measurer import Measurer
from ...measures.plan import MeasurePlan
from ...monitor.alerts import Alert
from ...monitor.reference import Reference
from ...text import counted, listed, option_text, printable, quoted
from ..common.messages import note
from .sink_advice import sink_error, sink_warnings

_SHOWN = 3


def check_config(config: Config, send_test: bool = False) -> bool:
    """Print the feeds, the state and the sinks, and return whether all would work."""
    report = _Report(config)
    for index, feed in enumerate(config.feeds):
        _check_feed(report, index, feed)
    report.show(f"State: {config.resolve(config.state)}")
    _check_output(report, "the state", config.resolve(config.state))
    _check_state(report, config.resolve(config.state))
    for sink in config.alerts:
        sound = _check_sink(report, sink)
        if send_test and sound:
            _send_test(report, sink)
    if report.errors:
        report.show(f"The config is valid, but a run would meet {counted(report.errors, 'error')}.")
    else:
        report.show(
            "The config is valid" + (f", with {counted(report.warnings, 'warning')}." if report.warnings else ".")
        )
    return not report.errors


class _Report:
    """Every line passes through here, so that none shows a secret or steers the terminal."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.errors = self.warnings = 0

    def show(self, text: str) -> None:
        click.echo(printable(self.config.conceal(text)))

    def warn(self, text: str) -> None:
        self.warnings += 1
        note(f"Warning: {self.config.conceal(text)}")

    def error(self, text: str) -> None:
        self.errors += 1
        note(f"Error: {self.config.conceal(text)}")


def _check_feed(report: _Report, index: int, feed: FeedConfig) -> None:
    path, name = report.config.resolve(feed.path), f"feed {quoted(feed.name)}"
    report.show(f"Feed {quoted(feed.name)}: {path}" + (", new rows only" if feed.start == "end" else ""))
    report.show(f"  detector: {', '.join(_detector(report.config, index, feed))}")
    if feed.reference:
        _check_reference(report, name, report.config.resolve(feed.reference), feed)
    files = matches(path)
    if files in ([], [path]):
        _check_file(report, name, path, feed)
        return
    report.show(f"  matches {counted(len(files), 'file')}" + (f"; the last {_SHOWN}:" if len(files) > _SHOWN else ":"))
    for file in files[-_SHOWN:]:
        report.show(f"  file {file}")
        if file.suffix in UNPACKERS:
            report.show("  note: compressed, so not sampled")
        else:
            _check_file(report, name, file, feed)


def _check_reference(report: _Report, name: str, path: Path, feed: FeedConfig) -> None:
    try:
        reference = Reference.read(path, feed.selection, report.config.plan(feed))
    except FeedError as error:
        report.error(f"{name}: {error}; check 'reference'")
    else:
        report.show(f"  reference: {path}, {counted(reference.rows, 'row')}")
        for remark in reference.notes:
            report.warn(f"{name}: {remark}")


def _check_file(report: _Report, name: str, path: Path, feed: FeedConfig) -> None:
    try:
        if obstacle := why_not_followable(path):
            raise FeedError(obstacle)
        preview, unended = preview_file(path, feed.selection), ends_inside_a_line(path)
    except FileNotFoundError:
        absent = "matches no file" if is_pattern(Path(feed.path)) else "does not exist"
        report.warn(f"{name}: {path} {absent}; the daemon would wait for it, so check 'path'")
    except OSError as error:
        report.error(f"{name}: {path}: {error.strerror}; check 'path' and its permissions")
    except FeedError as error:
        report.error(f"{name}: {error}")
    else:
        for line in [*_findings(preview), *_measures(report.config.plan(feed), preview)]:
            report.show(f"  {line}")
        for remark in preview.records.notes:
            report.show(f"  note: {remark}")
        if unended:
            report.show("  note: the last line has no line end; the daemon would wait for one before it takes that row")
        for problem in preview.records.problems[:_SHOWN]:
            report.warn(f"{name}: {problem}")
        for column, texts in preview.records.texts.items():
            if not (any(texts) or column.isdigit() or matching_names(column, preview.columns)):
                report.warn(f"{name}: an expression reads {quoted(column)}, which is not at the start of {path}")
        for caution in preview.cautions[:_SHOWN]:
            report.warn(f"{name}: at the start of {path}, {caution}")
        if preview.complaint:
            report.error(f"{name}: {path}: {preview.complaint}")
        elif not preview.records.size:
            report.warn(f"{name}: {path} has no rows yet; the daemon would wait for them")


def _detector(config: Config, index: int, feed: FeedConfig) -> Iterator[str]:
    given, season = config.options(feed), config.plan(feed).season and feed.detector.over(config.detector)["season"]
    given |= {"season": None} if season else {}
    for key, value in Detector(**given).options.items():
        if key in given or (key in ("window", "arl0", "test") and value is not None):
            place = ("feeds", index) if getattr(feed.detector, key) is not None else ()
            plain = season if key == "season" and season else option_text(value)
            if key == "test" and key not in given and any(map(config.plan(feed).scoring, feed.streams)):
                plain = f"combined for lots, buckets and seasons by the clock, and else {value}"
            yield f"{key} {config.hidden(*place, 'detector', key) or plain}"


def _findings(preview: Preview) -> Iterator[str]:
    records = preview.records
    if preview.guessed:
        yield "guessed: " + ", ".join(f"{key} {value!r}" for key, value in preview.guessed.items())
    if not records.size:
        return
    bad_lines = len({problem.line for problem in records.problems})
    yield f"sample: the first {counted(records.size, 'row')}, {counted(bad_lines, 'bad line')}"
    if times := [time for time in records.times or () if time]:
        yield f"time {listed(preview.selection.times)}: {times[0]} to {times[-1]}"
    for name, keys in records.keys.items():
        yield f"by {quoted(name)}: {listed(dict.fromkeys(keys), most=_SHOWN)}"
    for name, column in records.values.items():
        yield f"{'column' if name in records.helpers else 'value'} {quoted(name)}: {_first_numbers(column)}"


def _measures(plan: MeasurePlan, preview: Preview) -> Iterator[str]:
    if plan.active and preview.records.size:
        measurer = Measurer(plan, preview.selection.values)
        parts = [measurer.process(preview.records), measurer.finish()]
        size = sum(part.size for part in parts)
        yield f"measured: {counted(size, 'bucket' if plan.bucketed else 'row')} in that sample"
        for name in plan.keys if size else ():
            keys = dict.fromkeys(key for part in parts for key in part.keys.get(name, ()))
            yield f"by {quoted(name)}: {listed(keys, most=_SHOWN)}"
        yield from (f"note: {note}" for part in parts for note in part.notes)
        for name, text in plan.written.items() if size else ():
            values = np.concatenate([part.values[name] for part in parts if part.size])
            yield f"measure {quoted(name)}, {text}: {_first_numbers(values)}"


def _first_numbers(column: Floats) -> str:
    numbers = column[~np.isnan(column)]
    first = ", ".join(f"{number:.10g}" for number in numbers[:_SHOWN]) + (", ..." if len(numbers) > _SHOWN else "")
    span = f"from {numbers.min():.10g} to {numbers.max():.10g}, " if len(numbers) else ""
    return f"{first or 'none'} ({span}{len(column) - len(numbers):,} missing)"


def _check_sink(report: _Report, sink: SinkConfig) -> bool:
    errors = report.errors
    if sink.url is not None:
        # Any part of a URL after its scheme may be a token, for some services even the host.
        report.show(f"Alerts: {sink.type}, " + ", ".join(f"{url.partition('://')[0][:20]}://..." for url in sink.urls))
    else:
        target = "standard output" if sink.path is None else report.config.resolve(sink.path)
        report.show(f"Alerts: {target}, as {sink.format}")
        if isinstance(target, Path):
            _check_output(report, "alerts", target)
    report.show(f"  name: {sink.name}")
    for warning in sink_warnings(sink):
        report.warn(f"sink {sink.name}: {warning}")
    if error := sink_error(sink):
        report.error(f"sink {sink.name}: {error}")
    return report.errors == errors


def _send_test(report: _Report, entry: SinkConfig) -> None:
    alert: Alert = {
        "id": uuid.uuid4().hex,
        "type": "test",
        "feed": "cpmonitor",
        "field": None,
        "keys": {},
        "message": "This is a test from 'cpmonitor check --send-test'; nothing has changed.",
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    try:
        with closing(make_sink(entry, report.config)) as sink:
            sink.send([alert])
    except Exception as error:  # One sink's fault, of whatever kind, must not keep the others untried.
        report.error(f"sink {entry.name} did not take the test alert: {describe(error)}")
    else:
        report.show("  test alert: sent")
        if sink.trouble:
            report.error(f"sink {entry.name} took the test alert only in part: {sink.trouble}")


def _check_state(report: _Report, path: Path) -> None:
    try:
        with explained(path):
            if not path.is_file():
                return
            if has_foreign_log(path):
                report.warn(f"{path} was put back from a backup; the next run sets the later log beside it aside")
            else:
                examine(path)
    except StateError as error:
        report.error(str(error))


def _check_output(report: _Report, what: str, path: Path) -> None:
    # The daemon makes missing folders, so the nearest thing that exists decides.
    nearest = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
    is_folder = os.path.isdir(nearest)  # noqa: PTH112 (pathlib's raises without permission)
    if is_folder == (nearest == path):
        cause = "it is a folder" if is_folder else f"{nearest} is not a folder"
        report.error(f"cannot write {what} to {path}: {cause}; choose another path")
    elif not os.access(nearest, os.W_OK):
        report.error(f"cannot write {what} to {path}: no permission for {nearest}; grant it, or choose another path")
