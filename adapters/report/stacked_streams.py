"""Several streams one above the other, each with its changes."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..monitor.alerts import tally
from ..monitor.chart_data import Chart
from ..text import counted, printable
from .chart import draw_spikes
from .style import CHANGE, LIMIT, REGIME, VALUE, drawable, percentage, styled
from .time_axis import TimeAxis
from .whole_stream import extremes

_POINTS = 3000


def draw_stacked(charts: Mapping[str, Chart], streams: int) -> Figure:
    """`charts` are by their titles, and are some of so many `streams`."""
    with styled():
        figure = Figure(figsize=(9, 0.7 + 1.7 * len(charts)), layout="constrained")
        panels = figure.subplots(len(charts), squeeze=False)[:, 0]
        on_clock = [_draw(axes, title, chart) for axes, (title, chart) in zip(panels, charts.items(), strict=True)]
        if all(on_clock):
            ends = [end for axes in panels for end in axes.get_xlim()]
            for axes in panels:
                axes.set_xlim(min(ends), max(ends))
        for axes in panels[:-1]:
            axes.set_xlabel("")
        entries = {
            label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(entries.values(), entries, loc="outside upper left", ncols=len(entries))
        if streams > len(charts):
            figure.supxlabel(f"{len(charts)} of {streams:,} streams; raise 'most' to see more", size=9)
    return figure


def _draw(axes: Axes, title: str, chart: Chart) -> bool:
    """Returns whether its axis is real time."""
    points = chart.points[np.isfinite(drawable(chart.points.values))]
    shown = extremes(points, 1 + 2 * len(points) // _POINTS if len(points) > _POINTS else 1)
    axis = TimeAxis(dict(zip(shown.positions.tolist(), shown.times.tolist(), strict=True)))
    together = [alert for alert in chart.alerts if "contributions" in alert]
    changes = [one for one in chart.alerts if one.get("kind") in ("level", "spread", "shape") and one not in together]
    axes.plot(axis(shown.positions), shown.values, color=VALUE, linewidth=0.7, label="value")
    cuts = points.positions.searchsorted(sorted(change["location"] for change in changes)).tolist()
    drifts = {
        int(points.positions.searchsorted(one["location"]))
        for one in changes
        if one.get("gradual") and not one["ended"]
    }
    for start, end in pairwise([0, *cuts, len(points)]):
        if start < end:
            part = points[start:end]
            ends, level = part.positions[[0, -1]], np.full(2, part.values.mean())
            if start in drifts and len(part) > 2:
                level = np.polynomial.Polynomial.fit(part.positions, part.values, 1)(ends)
            axes.plot(axis(ends), level, color=REGIME, linewidth=1.6, label="mean")
    for alert in chart.alerts:
        if alert in together:
            axes.axvline(float(axis(alert["location"])), color=CHANGE, linestyle=":", label="joint change began")
        elif alert in changes:
            axes.axvline(float(axis(alert["location"])), color=CHANGE, linewidth=1.2, label="change began")
        axes.plot(
            axis([alert["index"]]),
            [1],
            "v",
            color=CHANGE,
            transform=axes.get_xaxis_transform(),
            clip_on=False,
            label="alarm",
        )
    draw_spikes(axes, axis, chart)
    spikes = [one for one in chart.alerts if one.get("kind") == "spike"]
    for limit in chart.limits:
        if limit is not None:
            axes.axhline(limit, color=LIMIT, linestyle="--", linewidth=1, label="limit")
    if chart.in_percent:
        axes.yaxis.set_major_formatter(percentage)
    axes.set_title(
        f"{printable(title)}: {tally(changes + spikes)}"
        + (f", and part of {counted(len(together), 'joint change')}" if together else ""),
        loc="left",
        weight="bold",
        pad=9,
    )
    axis.label(axes, 8)
    return axis.is_real_time
