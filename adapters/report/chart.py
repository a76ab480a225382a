"""The chart of one stream: its values and regimes, the statistic, and each change's two sides."""

import bisect
import itertools
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..feeds.records import Floats
from ..monitor.alerts import Alert, begins_regime
from ..monitor.chart_data import Chart, Points
from ..text import printable, quoted
from .before_after import draw_before_after
from .evidence_panel import draw_evidence
from .style import CHANGE, HATCHED, INK, LARGEST, LIMIT, REGIME, VALUE, drawable, percentage, styled
from .time_axis import TimeAxis

Span = tuple[int, int]

#: With more changes than this their lines would hide the values, so only the strongest get one.
_CROWD = 25


def draw(chart: Chart, *, title: str = "", narrow: bool = False, focus: str | None = None) -> Figure:
    """`narrow` is for a phone. `focus` is the id of an alert whose two sides must be among those shown."""
    # One that began before the chart does has no first side to show.
    changes = [a for a in chart.alerts if begins_regime(a) and a["location"] >= chart.points.positions[0]]
    sample = chart.points if chart.sample is None else chart.sample
    parts = [(_cut(before, chart.resets), _cut(after, chart.resets)) for before, after in _regimes(chart, changes)]
    spans = [(before[-1], after[0]) for before, after in parts]
    regimes = {span: _within(sample, span) for before, after in parts for span in before + after}
    sides = [(regimes[before], regimes[after]) for before, after in spans[: len(changes)]]
    two_sided = [at for at, pair in enumerate(sides) if all(pair)]
    strongest = sorted(two_sided, key=lambda at: (changes[at]["id"] != focus, -_contrast(*sides[at])))
    compared = sorted(strongest[: 1 if narrow else 3])
    flags = set(np.unique(chart.points.values).tolist()) == {0, 1} and chart.limits == (None, None)

    with styled():
        figure, top, middle, small = _lay_out(narrow, bool(title), len(compared), chart.ranges is not None)
        axis = _time_axis(chart)
        if flags:
            _draw_flags(top, axis, chart.points, sample)
        else:
            _draw_values(top, axis, chart.points, _name_of_values(chart))
            _label_values(top, chart)
            if chart.averaged == 1 and _has_slow_changes(changes):
                _draw_trend(top, axis, sample)
        # A drift has no one level.
        drifts = ((pair, a["ended"]) for pair, a in zip(spans, changes, strict=False) if a.get("gradual"))
        drifting = {before if ended else after for (before, after), ended in drifts}
        if level := {span: regime for span, regime in regimes.items() if span not in drifting}:
            _draw_regimes(top, axis, level, chart, flags)
        if chart.ranges is not None:
            _draw_ranges(small.pop(), axis, chart, list(level))
        _draw_resets(top, axis, chart.resets)
        _draw_limits(top, axis, chart)
        draw_spikes(top, axis, chart)
        draw_evidence(middle, axis, chart, changes, narrow)
        _draw_changes(top, axis, changes, compared)
        axis.label(middle, 4 if narrow else 8)
        for axes, at in zip(small, compared, strict=True):
            draw_before_after(axes, sides[at][0].values, sides[at][1].values, at + 1, flags, chart.in_percent)
        handles, labels = top.get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True))
        legend = {"ncols": 2 if narrow else 5, "columnspacing": 1.2, "borderaxespad": 0, "handlelength": 1.8}
        left = -0.17 if narrow else 0
        top.legend(entries.values(), entries, loc="lower left", bbox_to_anchor=(left, 1.09), **legend)
        if title:
            figure.suptitle(printable(title), x=0.015, y=0.985, ha="left", size=12, weight="bold", parse_math=False)
    return figure


def _regimes(chart: Chart, changes: list[Alert]) -> list[tuple[Span, Span]]:
    """The positions before and after each change; with none, the whole chart as both."""
    first, end = int(chart.points.positions[0]), int(chart.points.positions[-1]) + 1
    if chart.filtered:
        # Unreported changes may lie between two alerts, so only what each alert rests on is known to be one regime.
        return [
            ((max(c["location"] - c["before"]["n"], first), c["location"]), (c["location"], c["index"] + 1))
            for c in changes
        ]
    # A drift that is reported again goes back to its start.
    starts = itertools.accumulate((change["location"] for change in changes), max)
    spans = list(itertools.pairwise([first, *starts, end]))
    return list(itertools.pairwise(spans)) or [(spans[0], spans[0])]


def _cut(span: Span, resets: tuple[int, ...]) -> list[Span]:
    """No regime spans a reset."""
    inner = resets[bisect.bisect_right(resets, span[0]) : bisect.bisect_left(resets, span[1])]
    return list(itertools.pairwise([span[0], *inner, span[1]]))


def _within(points: Points, span: Span) -> Points:
    return points[slice(*np.searchsorted(points.positions, span))]


def _contrast(before: Points, after: Points) -> float:
    """Kolmogorov and Smirnov's statistic of two whole regimes. At their alarms all changes look equally sure."""
    sides = np.sort(before.values), np.sort(after.values)
    early, late = (np.searchsorted(side, np.concatenate(sides), "right") / len(side) for side in sides)
    return float(np.abs(early - late).max() / (1 / len(before) + 1 / len(after)) ** 0.5)


def _lay_out(narrow: bool, titled: bool, compared: int, ranges: bool) -> tuple[Figure, Axes, Axes, list[Axes]]:
    """In inches, and by hand: matplotlib's own layout would double the time for a report.

    The list has the axes for each change that is compared, and then those for the ranges.
    """
    width, left, right = (4.0, 0.72, 0.15) if narrow else (10.0, 0.85, 0.25)
    foot, head = 0.55 + (1.85 if compared else 0), (1.25 if narrow else 0.7) + (0.3 if titled else 0)
    below = 2.5 if ranges else 1.2
    height = foot + below + 2.3 + head
    figure = Figure((width, height), facecolor="white")

    def box(x: float, y: float, wide: float, high: float, **options: Any) -> Axes:
        return figure.add_axes((x / width, y / height, wide / width, high / height), **options)

    inner = width - left - right
    top = box(left, foot + below, inner, 2.3)
    top.tick_params(labelbottom=False)
    top.margins(x=0.01)
    middle = box(left, foot, inner, 1.0, sharex=top, xmargin=0.01)
    each = inner if narrow else (inner - 2 * 0.65) / 3
    small = [box(left + at * (each + 0.65), 0.35, each, 1.2) for at in range(compared)]
    if ranges:
        small.append(box(left, foot + 1.2, inner, 1.1, sharex=top, xmargin=0.01))
    return figure, top, middle, small


def _time_axis(chart: Chart) -> TimeAxis:
    times = dict(zip(chart.points.positions.tolist(), chart.points.times.tolist(), strict=True))
    if chart.averaged > 1 and any(times.values()):
        times = {position: time for position, time in times.items() if time}  # only some old times are kept
    for alert in chart.alerts:
        times.setdefault(alert["index"], alert["time"] or "")
        if alert["type"] == "change" and alert["location"] >= chart.points.positions[0]:
            times.setdefault(alert["location"], alert["location_time"] or "")
    return TimeAxis(times)


def _name_of_values(chart: Chart) -> str:
    if chart.averaged > 1:
        return f"mean of {chart.averaged:,} values"
    return "lowest and highest" if chart.sample is not None else "value" if chart.ranges is None else "subgroup mean"


def _label_values(axes: Axes, chart: Chart) -> None:
    if chart.in_percent:
        axes.yaxis.set_major_formatter(percentage)
    if chart.category is not None:
        axes.set_ylabel(f"share of {printable(quoted(chart.category))}", parse_math=False)
    elif chart.ranges is not None:
        axes.set_ylabel("mean")


def _draw_ranges(axes: Axes, axis: TimeAxis, chart: Chart, regimes: list[Span]) -> None:
    assert chart.ranges is not None
    axes.tick_params(labelbottom=False)
    axes.set_ylabel("range")
    if len(chart.ranges):
        _draw_values(axes, axis, chart.ranges, "range")
    # The mean of extremes alone would mislead.
    parts = (_within(chart.ranges, span) for span in (regimes if chart.sample is None else ()))
    if means := [(drawable(part.values).mean(), *axis(part.positions[[0, -1]])) for part in parts if len(part)]:
        heights, starts, ends = np.transpose(means)
        axes.hlines(heights, starts, ends, colors=REGIME, linewidth=2, zorder=4, label="regime's mean range")
    axes.set_ylim(bottom=0)


def _draw_resets(axes: Axes, axis: TimeAxis, resets: tuple[int, ...]) -> None:
    if resets:
        style: dict[str, Any] = {"alpha": 0.3, "linewidth": 3, "transform": axes.get_xaxis_transform()}
        axes.vlines(axis(resets), 0, 0.05 if len(resets) > _CROWD else 1, colors=INK, label="reset", **style)


def _draw_values(axes: Axes, axis: TimeAxis, points: Points, label: str) -> None:
    x, few = axis(points.positions), len(points) <= 200
    style: dict[str, Any] = {"marker": "o", "markersize": 2.5, "linewidth": 0.8} if few else {"linewidth": 0.6}
    # A line across a long run of missing values would look like a drift.
    steps = np.diff(points.positions, prepend=points.positions[0])
    gaps = np.flatnonzero(steps > max(10 * np.median(steps), steps.sum() / 100))
    axes.plot(
        np.insert(x, gaps, np.nan), np.insert(drawable(points.values), gaps, np.nan), color=VALUE, label=label, **style
    )
    for side, height, marker in ((1, 1, "^"), (-1, 0, "v")):
        if (off := side * points.values >= LARGEST).any():
            edge: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(x[off], np.full(off.sum(), height), marker, color=INK, label="off the scale", **edge)


def _has_slow_changes(changes: list[Alert]) -> bool:
    """Among many steps, a line through the trend would only blur them."""
    slow = sum(change.get("gradual") or change.get("raised_by") == "slow" for change in changes)
    return 3 * slow >= len(changes) > 0


def _draw_trend(axes: Axes, axis: TimeAxis, sample: Points) -> None:
    """A slow change is lost among single values."""
    size = max(len(sample) // 80, 5)
    parts = [part[len(sample) % size :].reshape(-1, size) for part in (sample.positions, drawable(sample.values))]
    if len(parts[0]) > 1:
        middles = np.sort(parts[1])[:, size // 10 : size - size // 10]
        axes.plot(axis(parts[0][:, size // 2]), middles.mean(axis=1), color=INK, linewidth=1.2, zorder=5, label="trend")


def _draw_flags(axes: Axes, axis: TimeAxis, points: Points, sample: Points) -> None:
    """A line between 0 and 1 would be a solid block, so show the rate, and a tick for each of the rarer value."""
    span = min(max(len(sample) // 20, 20), len(sample))
    sums, ends = np.cumsum(np.append(0, sample.values)), np.unique(np.linspace(span, len(sample), 600).astype(int))
    label = f"rate among {span:,} values" if sample is points else "moving rate"
    axes.plot(
        axis(sample.positions[ends - 1 - span // 2]), (sums[ends] - sums[ends - span]) / span, color=VALUE, label=label
    )
    rarer = int(sample.values.mean() <= 0.5)
    x = axis(points.positions[points.values == rarer])
    edge: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "markersize": 7, "markeredgewidth": 0.6}
    axes.plot(x, np.full(len(x), 0.03), "|", color=INK, label=f"a {rarer}", **edge)
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes.set_ylabel("share of 1s")
    axes.margins(y=0.12)


def _draw_regimes(axes: Axes, axis: TimeAxis, regimes: dict[Span, Points], chart: Chart, flags: bool) -> None:
    # One line and one band for all the regimes, parted by NaN, however many there are.
    levels: Floats = np.full((len(regimes), 3), np.nan)
    for level, regime in zip(levels, regimes.values(), strict=True):
        if len(finite := regime.values[np.abs(regime.values) < LARGEST]):
            level[:] = finite.mean() if flags else np.quantile(finite, (0.1, 0.5, 0.9))
            if chart.share:  # The median of a rare share is 0.
                level[1] = finite.mean()
    x = axis(np.minimum(list(regimes), chart.points.positions[-1])[:, [0, 1, 1]].ravel())
    low, median, high = (np.outer(level, (1, 1, np.nan)).ravel() for level in levels.T)
    figure = "rate" if flags else "mean" if chart.share else "median"
    axes.plot(x, median, color=REGIME, linewidth=2, zorder=4, label=f"regime's {figure}")
    if not flags:
        label = f"middle 80% of {'means' if chart.averaged > 1 or chart.ranges is not None else 'values'}"
        axes.fill_between(x, low, high, color=REGIME, alpha=0.18, linewidth=0, zorder=3, label=label)


def _draw_limits(axes: Axes, axis: TimeAxis, chart: Chart) -> None:
    name = "limit" if chart.ranges is None else "limit of single values"
    for limit in chart.limits:
        if limit is not None and abs(limit) < LARGEST:
            axes.axhline(limit, color=LIMIT, linestyle="dashdot", linewidth=1.2, label=name)
    for alert in chart.alerts:
        if alert["type"] != "change" and alert["value"] is not None and abs(alert["value"]) < LARGEST:
            marker, label = ("x", "limit alert") if alert["type"] == "limit" else ("s", "stuck alert")
            axes.plot(axis(alert["index"]), alert["value"], marker, color=LIMIT, markersize=7, zorder=6, label=label)


def draw_spikes(axes: Axes, axis: TimeAxis, chart: Chart) -> None:
    """A ring around each. A mix's chart has only those of its own category."""
    spikes = [a for a in chart.alerts if a.get("kind") == "spike" and chart.category in (None, a.get("category"))]
    # An incident lists a spike without its value.
    shown = [(a["location"], a["after"]["median"]) for a in spikes if a.get("after", {}).get("median") is not None]
    if shown:
        positions, values = np.transpose(shown)
        style: dict[str, Any] = {"markersize": 8, "markerfacecolor": "none", "zorder": 6}
        axes.plot(axis(positions), drawable(values), "o", color=CHANGE, label="spike", **style)


def _draw_changes(top: Axes, axis: TimeAxis, changes: list[Alert], compared: list[int]) -> None:
    if not changes:
        return
    first, last = top.set_xlim(top.get_xlim())
    began, noticed = (axis([change[key] for change in changes]) for key in ("location", "index"))
    shown, edge = list(range(len(changes))), top.get_xaxis_transform()
    if len(changes) > _CROWD:
        top.vlines(began, 0.93, 1, colors=CHANGE, linewidth=0.6, transform=edge, label="other changes")
        shown = compared
    ends = {bool(changes[at].get("ended")) for at in shown}
    label = " or ".join(name for name, ended in (("change began", False), ("drift ended", True)) if ended in ends)
    top.vlines(began[shown], 0, 1, colors=CHANGE, linewidth=1.4, transform=edge, zorder=5, label=label)
    spans = [(start, end - start) for start, end in (axis(changes[at]["location_range"]) for at in shown)]
    top.broken_barh(
        spans, (0, 1), transform=edge, label="plausible place" if True in ends else "plausible start", **HATCHED
    )
    top.vlines(noticed[shown], 0, 1, colors=INK, linestyles="dotted", linewidth=1, transform=edge)
    top.plot(noticed[shown], [1] * len(shown), "v", color=INK, transform=edge, clip_on=False, label="alarm")
    free = first
    for at in shown:
        if began[at] >= free:
            top.text(began[at], 1.025, str(at + 1), color=CHANGE, weight="bold", ha="center", transform=edge)
            free = began[at] + (last - first) * 0.16 / (top.figure.get_figwidth() - 1)  # type: ignore[union-attr]
