"""Changes as a table for people."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from cpmonitor.adapters.monitor.alerts import Alert, figure_name, figures, plausible_span, stream_name
from cpmonitor.adapters.text import printable

_HEADINGS = ("Stream", "Change", "Began", "Noticed", "Before -> after", "Plausible start")


def print_changes(alerts: Sequence[Alert]) -> None:
    """Print a row for each change on standard output."""
    columns = [Column(heading, overflow="fold") for heading in _HEADINGS]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for alert in alerts:
        figure = figure_name(alert["kind"])
        before, after = figures(alert["before"][figure], alert["after"][figure])
        cells = (
            stream_name(alert["field"], alert["keys"]),
            f"{alert['kind']} {alert['direction']}",
            alert["location_time"] or f"index {alert['location']}",
            alert["time"] or f"index {alert['index']}",
            f"{figure} {before} -> {after}",
            plausible_span(alert["location_range"], alert["location_range_time"]) or "as given",
        )
        # As Text, and not as str, which rich would read as markup.
        table.add_row(*(Text(printable(cell)) for cell in cells))
    console = Console()
    if not console.is_terminal:
        console.width = 1000  # One line a change, for grep.
    console.print(table)
