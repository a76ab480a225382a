"""Run finished files through a monitor, and say what was read and found."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import click

from cpmonitor.adapters.cli.messages import note
from cpmonitor.adapters.cli.seasons import SeasonAdviser
from cpmonitor.adapters.feeds.reader import CHUNK_BYTES, Reader
from cpmonitor.adapters.feeds.records import FeedError, Records, Selection
from cpmonitor.adapters.feeds.survey import SURVEY_BYTES, survey
from cpmonitor.adapters.feeds.tally import Tally
from cpmonitor.adapters.monitor.alerts import Alert, stream_name, to_json
from cpmonitor.adapters.monitor.streams import Monitor
from cpmonitor.adapters.text import counted, listed, printable

_PROBLEMS_SHOWN = 10


def scan_files(files: Sequence[str], selection: Selection, monitor: Monitor, as_json: bool) -> int:
    """Print the changes in the files, and return their number."""
    table: list[Alert] = []
    changed: set[str] = set()
    changes = shown = bad_lines = 0
    complaints = []
    adviser = SeasonAdviser()
    if not monitor.options["season"]:
        monitor.onlooker = adviser.see
    for source, batches in _read(files, selection):
        tally = Tally()
        for records in batches:
            tally.add(records)
            for problem in records.problems[: _PROBLEMS_SHOWN - shown]:
                note(str(problem))
                shown += 1
            for alert in monitor.process(records):
                changes += 1
                changed.add(stream_name(alert["field"], alert["keys"]))
                if as_json:
                    click.echo(to_json(alert))
                else:
                    table.append(alert)
        bad_lines += tally.bad_lines
        if complaint := tally.complaint(selection.time):
            complaints.append(f"{source}: {complaint}")

    if table:
        from cpmonitor.adapters.cli.table import print_changes

        print_changes(table)
    if bad_lines:
        note(f"{counted(bad_lines, 'bad line')} in all.")
    if complaints:
        raise FeedError(". ".join(complaints))
    for sentence in _verdict(monitor, changes, changed):
        click.echo(printable(sentence), err=as_json)
    for sentence in adviser.advice():
        note(sentence)
    return changes


def _read(files: Sequence[str], selection: Selection) -> Iterator[tuple[str, Iterator[Records]]]:
    """Each file's name and batches. With no columns selected, the first file decides them for all."""
    for name in files:
        source = "standard input" if name == "-" else name
        chunks = _chunks(name, source)
        start = b""
        if not selection.values:
            while len(start) < SURVEY_BYTES and (chunk := next(chunks, b"")):
                start += chunk
            chosen, left_out = survey(source, selection, start[:SURVEY_BYTES])
            note(f"Watching {listed(chosen)}" + (f"; left out {listed(left_out)}." if left_out else "."))
            selection = replace(selection, values=tuple(chosen))
        yield source, _batches(Reader(source, selection), start, chunks)


def _chunks(name: str, source: str) -> Iterator[bytes]:
    try:
        with click.open_file(name, "rb") as file:
            # read1 returns what a pipe has, without waiting for a full chunk.
            while chunk := cast(Any, file).read1(CHUNK_BYTES):
                yield chunk
    except OSError as error:
        raise FeedError(f"{source}: {error.strerror}") from error


def _batches(reader: Reader, start: bytes, rest: Iterator[bytes]) -> Iterator[Records]:
    yield reader.feed(start)
    yield from map(reader.feed, rest)
    yield reader.finish()


def _verdict(monitor: Monitor, changes: int, changed: set[str]) -> Iterator[str]:
    """A stream that was never tested has not been found unchanged."""
    if not monitor.streams:
        yield "Too little data to tell: there are no rows."
        return
    untested = [
        name
        for (field, keys), stream in monitor.streams.items()
        if math.isnan(stream.detector.statistic) and (name := stream_name(field, dict(keys))) not in changed
    ]
    if tested := len(monitor.streams) - len(untested):
        found = counted(changes, "change") if changes else "No change"
        yield f"{found} in {counted(monitor.rows, 'row')} ({counted(tested, 'stream')})."
    if untested:
        options = monitor.options
        needed = counted(options["min_window"], "value") + (" after two cycles" if options["season"] else "")
        yield f"Too little data to tell for {listed(untested)}: testing needs at least {needed}."
