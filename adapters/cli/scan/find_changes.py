"""Run finished files through a monitor, and say what was read and found."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from cpmonitor._for_adapters import unreported_change

from ...feeds.column_names import matches
from ...feeds.records import FeedError, Limits
from ...feeds.selection import Selection
from ...measures.measurer import Measurer
from ...monitor.alerts import Alert, stream_name, to_json
from ...monitor.streams import Monitor
from ...report.whole_stream import WholeStream
from ...text import counted, listed, printable, quoted, suggestion
from ..common.chart_files import write
from ..common.messages import BAD_USAGE, fail, note
from ..common.progress import Progress
from ..common.read_files import measured, read_files, too_many_streams
from ..common.reader_messages import ReaderMessages
from .season_advice import SeasonAdviser
from .unreported import Unreported


def scan_files(
    files: Sequence[str],
    selection: Selection,
    monitor: Monitor,
    as_json: bool,
    report: Path | None,
    limits: Limits,
    sort: bool,
    as_incidents: bool,
    explain: bool,
) -> int:
    """Print the changes in the files, write the report if one is wanted, and return their number."""
    table: list[Alert] = []
    changed: set[str] = set()
    changes = 0
    complaints: list[str] = []
    messages = ReaderMessages()
    adviser = SeasonAdviser()
    monitor.onlooker = unreported = Unreported(monitor, explain)
    if not (monitor.options["season"] or monitor.plan.season):
        monitor.on_values = adviser.see
    if report:
        monitor.make_recorder = lambda stream: WholeStream(limits.get(stream.field, (None, None)))
    with Progress(files) as progress:
        units = monitor.reference.units if monitor.reference else None
        batches = read_files(files, selection, progress, complaints, messages, sort=sort, units=units)
        for records in measured(
            batches, Measurer(monitor.plan, selection.values, max_streams=monitor.max_streams), messages
        ):
            limits = records.limits | {
                next(iter(matches(name, records.values)), name): span for name, span in limits.items()
            }
            if records.size and (strangers := limits.keys() - records.values.keys()):
                name = min(strangers)
                fail(
                    BAD_USAGE, f"--limit names {quoted(name)}, which is not watched; {suggestion(name, records.values)}"
                )
            alerts = monitor.process(records)
            if monitor.unwatched:
                raise too_many_streams(records, len(monitor.streams))
            if messages.would_show(records) or (alerts and as_json):
                progress.clear()
            messages.show(records)
            unreported.note(alerts)
            for alert in alerts:
                changes += 1
                changed.add(stream_name(alert["field"], alert["keys"]))
                if as_json and not as_incidents:
                    click.echo(to_json(alert))
                elif not as_incidents:
                    table.append(alert)

    incidents = [one.message(monitor.feed) for one in monitor.incidents.touched.values()] if monitor.incidents else []
    for incident in incidents if as_incidents else ():
        click.echo(to_json(incident) if as_json else incident["message"].removeprefix(f"{printable(monitor.feed)}: "))
    if table:
        from .change_table import print_changes

        print_changes(table)
    if explain and not complaints:
        unreported.explain(err=as_json)
    messages.conclude()
    verdict, advice = list(_verdict(monitor, changes, changed)), [*adviser.advice(), *monitor.remarks()]
    advice += _chance_changes(monitor, changes)
    if as_incidents and incidents:
        verdict.insert(0, f"{counted(len(incidents), 'incident')}, {len(monitor.incidents.open):,} still open.")  # type: ignore[union-attr]
    if not complaints:
        for sentence in verdict:
            click.echo(printable(sentence), err=as_json)
        for sentence in advice:
            note(sentence)
        for sentence in unreported.far_values():
            click.echo(sentence, err=as_json)
    if report:
        from ...report.page import ScanSummary, render

        names = ["standard input" if name == "-" else Path(name).name for name in files]
        reading = ScanSummary(
            names,
            verdict + unreported.far_values(),
            complaints + advice,
            messages.notes,
            messages.bad_lines,
            messages.problems,
            messages.caution,
        )
        with Progress() as progress:
            page = render(monitor, reading, progress.show)
        write(report, page.encode())
    if complaints:
        raise FeedError(". ".join(complaints))
    if messages.caution:
        click.echo(printable(messages.caution), err=as_json)
    return changes


def _chance_changes(monitor: Monitor, changes: int) -> list[str]:
    """A word on false alarms, if they may well be among the changes."""
    arl0, values = monitor.options["arl0"], sum(stream.count for stream in monitor.streams.values())
    if not changes or not arl0 or (expected := values / arl0) < 1:
        return []
    fewer = min(10 ** math.ceil(math.log10(3 * values)), 10**9)
    return [f"So many values give about {counted(round(expected), 'false alarm')}. For fewer, add --arl0 {fewer}."]


def _verdict(monitor: Monitor, changes: int, changed: set[str]) -> Iterator[str]:
    """A stream that was never tested has not been found unchanged."""
    if not monitor.streams:
        yield "Too little data to tell: there are no rows" + (
            " for which --where is true." if monitor.plan.where else "."
        )
        return
    untested = [
        name
        for (field, keys), stream in monitor.streams.items()
        if not (stream.tested or stream.joint) and (name := stream_name(field, dict(keys))) not in changed
    ]
    if (tested := len(monitor.streams) - len(untested)) > sum(bool(s.joint) for s in monitor.streams.values()):
        found = counted(changes, "change") if changes else "No change"
        size = counted(monitor.rows, "bucket" if monitor.plan.bucketed else "row")
        yield f"{found} in {size} ({counted(tested, 'stream')})."
    for (field, keys), stream in monitor.streams.items():
        if not (stream.scorer or stream.joint) and (change := unreported_change(stream.detector)):
            began = stream.timeline.at(change.location) or f"index {change.location}"
            yield (
                f"Not counted yet: {stream_name(field, dict(keys))} went {change.direction} at {began}, "
                "too near the end to tell what kind of change it is."
            )
    if untested:
        options = monitor.options
        needed = counted(options["min_window"], "value") + (
            " after two cycles" if options["season"] else " after one cycle" if monitor.plan.season else ""
        )
        yield f"Too little data to tell for {listed(untested)}: testing needs at least {needed}."
