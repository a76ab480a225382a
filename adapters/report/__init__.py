"""Charts and pages. They need the extra: pip install 'cpmonitor[report]'."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from cpmonitor._for_adapters import Value, as_values

from ..feeds.records import Records
from ..monitor.alerts import tally
from ..monitor.streams import Monitor
from .requirements import require
from .whole_stream import WholeStream

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["plot_changes"]


def plot_changes(
    xs: Iterable[Value],
    times: Iterable[Any] | None = None,
    *,
    name: str = "value",
    limits: tuple[float | None, float | None] = (None, None),
    **options: Any,
) -> "Figure":
    """Run a detector over a series, and return the report's chart of it as a matplotlib figure.

    Parameters
    ----------
    times
        One for each value: numbers, dates, datetimes or text.
    name
        The chart's title.
    limits
        The least and the most that a value may be. Either may be None.
    options
        Keywords of ``Detector``.

    Examples
    --------
    >>> figure = plot_changes([1, 3, 2] * 20 + [7, 9, 8] * 20, range(1900, 2020), name="flow")
    >>> figure.get_suptitle()
    'flow: 1 change'
    """
    require("matplotlib")
    from .chart import draw

    values, labels = as_values(xs), None if times is None else ["" if time is None else str(time) for time in times]
    if labels is not None and len(labels) != len(values):
        raise ValueError(f"there are {len(values):,} values but {len(labels):,} times")
    if np.isnan(values).all():
        raise ValueError("there is no value to plot")
    low, high = (None if limit is None else float(limit) for limit in limits)
    if low is not None and high is not None and low > high:
        raise ValueError(f"limits must be (least, most), got {limits!r}")
    monitor, whole = Monitor(name, options), WholeStream((low, high))
    monitor.make_recorder = lambda _: whole
    changes = monitor.process(Records(len(values), {name: values}, labels))
    return draw(whole.chart, title=f"{name}: {tally(changes)}")
