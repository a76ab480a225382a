"""The report of `cpmonitor scan`: one page that needs nothing else."""

import base64
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import resources
from typing import Any, NamedTuple

import jinja2

from cpmonitor import __version__

from ..monitor.alerts import (
    Alert,
    begins_regime,
    headline,
    moved_figure,
    plausible_span,
    rate_text,
    size_text,
    stream_name,
    tally,
)
from ..monitor.chart_data import Chart
from ..monitor.joint import JOINT
from ..monitor.stream import Stream, StreamId
from ..monitor.streams import Monitor
from ..text import counted, option_text, printable
from .capability_table import FEW_VALUES, capability_table
from .chart import draw
from .style import picture
from .whole_stream import WholeStream

#: Each takes a few tenths of a second and of a megabyte.
MOST_CHARTS = 80
_MOST_INCIDENTS = 20
_MOST_STREAMS, _MOST_CHANGES, _MOST_CATEGORIES = 2000, 200, 4


@dataclass
class ScanSummary:
    """What was read and skipped, in sentences."""

    files: list[str]
    verdict: list[str]
    #: What could make the findings wrong.
    warnings: list[str]
    remarks: list[str]
    bad_lines: int
    problems: list[str]
    #: That much of a column was not read.
    caution: str | None = None


class _Section(NamedTuple):
    name: str
    state: str
    whole: WholeStream
    chart: Chart
    dependence: str
    #: About how large a shift must be, if the stream wanders enough for that to matter.
    least_shift: str | None
    length: int
    off_baseline: bool
    joint: bool


def render(monitor: Monitor, reading: ScanSummary, progress: Callable[[int, int], object]) -> str:
    """Every stream of the monitor must have a `WholeStream` as its recorder."""
    incidents = [one.message(monitor.feed) for one in monitor.incidents.touched.values()] if monitor.incidents else []
    # What is still wrong comes first, and of that the widest.
    incidents.sort(key=lambda one: (one["state"] == "closed", -len(one["streams"])))
    order = dict.fromkeys([*(_identity(entry) for one in incidents for entry in one["streams"]), *monitor.streams])
    sections = [_section(_name(identity), monitor.streams[identity]) for identity in order]
    places = {identity: at for at, identity in enumerate(order)}
    pictures = {}
    charted = [at for at, section in enumerate(sections) if section.whole.numbers][:MOST_CHARTS]
    for done, at in enumerate(charted, 1):
        charts = sections[at].whole.charts[:_MOST_CATEGORIES]
        pictures[at] = [[_embedded(chart, narrow) for narrow in (False, True)] for chart in charts]
        progress(done, len(charted))

    files = resources.files(__package__) / "files"
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {
        "text": printable,
        "moment": _moment,
        "counted": counted,
        "row": _row,
        "tally": tally,
        "option": option_text,
        "place": lambda entry: places[_identity(entry)],
        "grouped": "{:,}".format,
    }
    return environment.from_string((files / "report.html").read_text("utf-8")).render(
        style=(files / "style.css").read_text("utf-8"),
        version=__version__,
        feed=monitor.feed,
        reading=reading,
        incidents=incidents[:_MOST_INCIDENTS],
        more_incidents=max(len(incidents) - _MOST_INCIDENTS, 0),
        options={name: value for name, value in monitor.options.items() if value is not None},
        expected=_false_alarms(sections, monitor.options["arl0"]),
        sections=sections[:_MOST_STREAMS],
        unlisted=max(len(sections) - _MOST_STREAMS, 0),
        pictures=pictures,
        capability={at: capability_table(sections[at].whole, monitor.plan) for at in charted},
        few_values=FEW_VALUES,
        most_charts=MOST_CHARTS,
        most_changes=_MOST_CHANGES,
    )


def _identity(entry: Alert) -> StreamId:
    return StreamId(entry["field"], tuple(entry["keys"].items()))


def _name(identity: StreamId) -> str:
    name = "the columns together" if identity.field == JOINT else identity.field
    return stream_name(f"column {name}" if name.isdigit() else name, dict(identity.keys))


def _section(name: str, stream: Stream) -> _Section:
    whole, detector = stream.recorder, stream.detector
    assert isinstance(whole, WholeStream)
    chart = whole.chart
    state = "changed" if any(map(begins_regime, chart.alerts)) else "stable" if stream.tested else "too short"
    learned = stream.learned
    dependence = str(replace(learned, restless=False)) if detector.options["dependence"] == "auto" else "none, as asked"
    least_shift = f"{float(f'{learned.least_shift:.2g}'):g}" if learned.restless else None
    return _Section(
        name, state, whole, chart, dependence, least_shift, stream.count, bool(stream.off_baseline), bool(stream.joint)
    )


def _embedded(chart: Chart, narrow: bool) -> str:
    """As an image, where no id or text of one chart can touch the page or another chart."""
    focus = next((a["id"] for a in chart.alerts if chart.category and a.get("category") == chart.category), None)
    return "data:image/svg+xml;base64," + base64.b64encode(picture(draw(chart, narrow=narrow, focus=focus))).decode()


def _false_alarms(sections: list[_Section], arl0: float | None) -> str | None:
    if arl0 is None:
        return None
    expected = sum(section.whole.numbers for section in sections) / arl0
    return f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}"


def _moment(text: str) -> str:
    """A line may break between an ISO time's day and its hour, but not within the day."""
    return re.sub(r"\b(\d{4})-(\d\d)-(\d\d)T(?=\d\d:)", "\\1\u2011\\2\u2011\\3 ", printable(text))


def _row(change: Alert) -> dict[str, Any]:
    figure, before, after = moved_figure(change)
    return {
        "what": headline(change) + (", back to baseline" if change.get("returned") else ""),
        "arrow": {"shape": "●", "spike": "○"}.get(change["kind"], "▲" if change["direction"] == "up" else "▼"),
        "began": change["location_time"] or f"index {change['location']:,}",
        "range": plausible_span(change["location_range"], change["location_range_time"]) or "exactly there",
        "noticed": change["time"] or f"index {change['index']:,}",
        "size": size_text(change["size"]),
        "moved": f"{figure} {before} → {after}" + (f", {rate_text(change)}" if change["gradual"] else ""),
    }
