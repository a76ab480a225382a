"""Changes as a table for people."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from ...monitor.alerts import Alert, headline, moved_figure, plausible_span, rate_text, size_text, stream_name
from ...text import printable

_HEADINGS = ("Stream", "Change", "Began", "Noticed", "Before -> after", "Plausible start", "Size")


def print_changes(alerts: Sequence[Alert]) -> None:
    """Print a row for each change on standard output."""
    rows = []
    for alert in alerts:
        figure, before, after = moved_figure(alert)
        cells = (
            stream_name(alert["field"], alert["keys"]),
            headline(alert),
            alert["location_time"] or f"index {alert['location']}",
            alert["time"] or f"index {alert['index']}",
            f"{figure} {before} -> {after}" + (f", {rate_text(alert)}" if alert["gradual"] else ""),
            plausible_span(alert["location_range"], alert["location_range_time"])
            or alert["location_time"]
            or f"index {alert['location']}",
            size_text(alert["size"]),
        )
        rows.append(cells)
    print_table(_HEADINGS, rows)


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]], err: bool = False) -> None:
    """A column that is empty throughout is left out."""
    filled = [at for at in range(len(headings)) if any(row[at] for row in rows)]
    headings = [headings[at] for at in filled]
    # As Text, and not as str, which rich would read as markup.
    texts = [[Text(printable(row[at])) for at in filled] for row in rows]
    console = Console(stderr=err)
    if not console.is_terminal:
        console.width = 1000  # One line a change, for grep.
        console.print(_side_by_side(headings, texts, 1))
        return
    tables, unbounded = (_side_by_side(headings, texts, gap) for gap in (1, 0)), console.options.update_width(1000)
    fitting = (table for table in tables if console.measure(table, options=unbounded).maximum <= console.width)
    console.print(next(fitting, None) or _stacked(headings, texts))


def _side_by_side(headings: Sequence[str], rows: list[list[Text]], gap: int) -> Table:
    columns = [Column(heading, overflow="fold") for heading in headings]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, gap))
    for row in rows:
        table.add_row(*row)
    return table


def _stacked(headings: Sequence[str], rows: list[list[Text]]) -> Table:
    """A line for each cell, since a narrow table would break its times in the middle."""
    table = Table.grid(Column(), Column(overflow="fold"), padding=(0, 2))
    for row in rows:
        for heading, cell in zip(headings, row, strict=True):
            table.add_row(heading, cell)
        table.add_row()
    return table
