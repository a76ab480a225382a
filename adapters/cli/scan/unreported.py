"""What a scan saw and did not report: far values, and with --explain each candidate with its reason."""

import bisect
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import click

from cpmonitor import Detector
from cpmonitor._for_adapters import Candidate, far_values, keep_candidates, take_candidates

from ...monitor.alerts import Alert, begins_regime, figures, headline, size_text, stream_name
from ...monitor.chart_recorder import is_filtered
from ...monitor.stream import Stream, StreamId
from ...monitor.streams import Monitor
from ...text import counted, listed, printable

_HEADINGS = ("Stream", "Not reported", "Began", "Size", "Why not", "To see it")
#: Two starts that are so many values apart are the same event.
_NEAR = 5


class _Dated(NamedTuple):
    candidate: Candidate
    began: str


class Unreported:
    """An `Onlooker` of a monitor."""

    def __init__(self, monitor: Monitor, explains: bool) -> None:
        self._monitor, self._explains, self._far = monitor, explains, 0
        self._detectors: dict[StreamId, Detector] = {}
        self._candidates: dict[StreamId, list[_Dated]] = {}
        self._alerts: dict[StreamId, list[Alert]] = {}

    def before(self, identity: StreamId, stream: Stream) -> None:
        # Counted run by run, as a reference has far values of its own, and a reset forgets them.
        self._far -= 0 if stream.joint else far_values(stream.detector)
        if self._explains and _is_plain(stream) and self._detectors.get(identity) is not stream.detector:
            self._take(identity, stream, at_end=True)
            keep_candidates(stream.detector)
            self._detectors[identity] = stream.detector

    def after(self, identity: StreamId, stream: Stream) -> None:
        self._far += 0 if stream.joint else far_values(stream.detector)
        self._take(identity, stream)

    def _take(self, identity: StreamId, stream: Stream, at_end: bool = False) -> None:
        for one in take_candidates(self._detectors[identity], at_end) if identity in self._detectors else ():
            began = stream.timeline.at(one.location) or f"index {one.location}"
            self._candidates.setdefault(identity, []).append(_Dated(one, began))

    def note(self, alerts: Sequence[Alert]) -> None:
        for alert in alerts if self._explains else ():
            self._alerts.setdefault(StreamId(alert["field"], tuple(alert["keys"].items())), []).append(alert)

    def far_values(self) -> list[str]:
        """A sentence, if --spikes would add something."""
        options, one = self._monitor.options, self._far == 1
        if options["spikes"] or self._far <= 0:
            return []
        shows = "it" if one else "them"
        if is_filtered(options | {"min_shift": options["min_shift"] != "auto" and options["min_shift"]}):
            shows += ", as far as --direction and --min-shift allow"
        return [
            f"{counted(self._far, 'value')} {'was' if one else 'were'} far beyond the usual: --spikes shows {shows}."
        ]

    def explain(self, err: bool) -> None:
        """Print a row for each candidate, once all the values have been taken."""
        from .change_table import print_table

        rows, others, options = [], [], self._monitor.options
        for identity, stream in self._monitor.streams.items():
            self._take(identity, stream, at_end=True)
            name, alerts = stream_name(identity.field, dict(identity.keys)), self._alerts.get(identity, [])
            others += [] if _is_plain(stream) else [name]
            left = [one for one in self._candidates.get(identity, ()) if not _is_covered(one.candidate, alerts)]
            for one, began in sorted(_merged(left), key=lambda dated: dated.candidate.location):
                what = "shape" if one.kind == "shape" else f"{one.kind} {one.direction}"
                rows.append((name, what, began, size_text(one.size), *_reason(one, alerts, options)))
        if rows:
            click.echo("\n" * bool(self._alerts and not err), nl=False)
            print_table(_HEADINGS, rows, err)
        elif self._detectors:
            click.echo("No candidate went unreported" + (" in the plain streams." if others else "."), err=err)
        if others:
            cause = "--explain does not cover lots, buckets, seasons by the clock or the columns together"
            click.echo(printable(f"Not explained: {listed(others)}. {cause}."), err=err)


def _is_plain(stream: Stream) -> bool:
    """Whether its detector sees its own values."""
    return not (stream.scorer or stream.joint)


def _is_covered(one: Candidate, alerts: list[Alert]) -> bool:
    """Whether an alert tells of it after all. `alerts` are in the order of their indices."""
    start = bisect.bisect_left(alerts, one.location - _NEAR, key=lambda alert: alert["index"])
    for alert in alerts[start:]:
        if not begins_regime(alert):
            if one.reason == "brief" and alert["index"] <= one.at:
                return True
        elif alert["index"] < one.at or alert["ended"]:
            continue
        elif (alert["kind"], alert["direction"]) == (one.kind, one.direction):
            if 2 * alert["location_range"][0] <= one.location + one.at:
                return True
        elif alert["kind"] != one.kind and one.location - _NEAR <= alert["location"] <= one.at:
            return True
    return False


def _merged(found: list[_Dated]) -> Iterator[_Dated]:
    """The largest of each run of candidates that are of one kind and direction, and overlap."""
    for sort in dict.fromkeys((one.kind, one.direction) for one, _ in found):
        runs, end = list[list[_Dated]](), -1
        alike = (dated for dated in found if (dated.candidate.kind, dated.candidate.direction) == sort)
        for dated in sorted(alike, key=lambda dated: dated.candidate.location):
            if not runs or dated.candidate.location > end:
                runs.append([])
            runs[-1].append(dated)
            end = max(end, dated.candidate.at)
        yield from (max(run, key=lambda dated: dated.candidate.size or 0) for run in runs)


def _reason(one: Candidate, alerts: list[Alert], options: Mapping[str, Any]) -> tuple[str, str]:
    """The bound that it missed, and the option that would show it."""
    also = "" if options["direction"] in ("both", one.direction) else ", and --direction both"
    match one.reason:
        case "wander":
            bound = size_text(one.needed or one.size)
            needed = "a slightly larger size" if bound == size_text(one.size) else f"a size of {bound}"
            return f"the stream wanders, so it takes {needed}", f"--dependence none or --horizon 0{also}"
        case "auto":
            return "--min-shift auto asks for a size of 1", f"drop --min-shift auto{also}"
        case "min_shift":
            shift, needed = figures(max(one.shift or 0, 0), one.needed, 3)
            if (one.shift or 0) >= (one.needed or 0):
                return f"it moved by {shift}, but too briefly to be sure of {needed}", "a lower --min-shift"
            return f"it moved by {shift}, and --min-shift asks for {needed}", "a lower --min-shift"
        case "spike":
            return "spikes were not asked for", f"--spikes{also}"
        case "brief":
            others = ["--spikes"] * (not options["spikes"]) + ["--test combined"] * (options["test"] != "combined")
            return "it did not last", (" or ".join(others) or "--horizon 0") + also
        case "dependence":
            return "only how much neighbouring values resemble each other has changed", ""
        case "direction":
            return f"--direction is {options['direction']}", "--direction both"
    return _part_of(one, alerts, options["window"]), "--horizon 0" if one.reason == "drift" else ""


def _part_of(one: Candidate, alerts: list[Alert], window: int) -> str:
    """The change that a repeat belongs to, or the drift that explains a candidate."""
    drift = one.reason == "drift"
    earlier = (alert for alert in reversed(alerts) if alert["index"] <= one.at and begins_regime(alert))
    last = next((alert for alert in earlier if alert["gradual"] or not drift), None)
    if last is None or (last["ended"] if drift else last["index"] < one.location - window):
        return f"it is part of a {'drift' if drift else 'change'} that was not reported either"
    began = last["location_time"] or f"index {last['location']}"
    return f"it is part of the reported {headline(last)} at {began}"
