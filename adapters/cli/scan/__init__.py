"""`cpmonitor scan`: its options."""

import re
import sys
from pathlib import Path
from typing import Any

import click

from ..common.measure_options import measure_options, take_plan
from ..common.messages import BAD_USAGE, CHANGE_FOUND, FAILED, fail
from ..common.reading_options import max_streams_option, reading_options, sort_option, take_selection


@click.command()
@click.argument(
    "files",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, allow_dash=True),
)
@click.option("--feed", metavar="NAME", help="Name of the feed in alerts. [default: the first file's]")
@click.option("--window", type=int, metavar="N", help="Values compared. [default: 300]")
@click.option("--min-window", type=int, metavar="N", help="Values needed before testing starts. [default: 30]")
@click.option("--arl0", type=float, metavar="N", help="Mean values per false alarm. [default: 10000]")
@click.option("--alpha", type=float, metavar="P", help="Level of each window's test, instead of --arl0.")
@click.option("--test", metavar="wbar|wmax|combined", help="The test. [default: wbar]")
@click.option("--dependence", metavar="auto|none", help="Allow for serial dependence. [default: auto]")
@click.option(
    "--season", metavar="LENGTH", help="Period of a cycle that is no change: a length of time (1d), or values."
)
@click.option("--direction", metavar="both|up|down", help="Changes to report. [default: both]")
@click.option(
    "--min-shift",
    multiple=True,
    metavar="auto|X%|X",
    help="Smallest change to report: auto (a size of 1, plain on a chart), a percentage of the level, or a shift in "
    "the data's units. Repeat it, or write auto,0.3, to ask for several at once.",
)
@click.option("--spikes", is_flag=True, help="Also report single values far beyond the usual.")
@click.option("--explain", is_flag=True, help="Also print what was not reported, and why.")
@click.option(
    "--horizon",
    type=int,
    metavar="N",
    help="Values back that are compared; 0 is the window alone. [default: 256 windows]",
)
@click.option(
    "--reference", type=click.Path(exists=True, dir_okay=False), metavar="FILE", help="Rows that are known to be good."
)
@click.option("--joint", is_flag=True, help="Also watch each key's columns together.")
@click.option("--incidents", is_flag=True, help="Group the alerts, and print each incident once in their place.")
@click.option("--within", metavar="LENGTH", help="How soon an alert joins an incident: a length of time, or rows.")
@click.option("--json", "as_json", is_flag=True, help="Print each alert as a line of JSON, as it is found.")
@click.option(
    "--report", type=click.Path(dir_okay=False, path_type=Path), metavar="OUT.html", help="Write a page of charts."
)
@click.option(
    "--limit", "limits", multiple=True, metavar="NAME=MIN:MAX", help="Limits to draw in the report; repeatable."
)
@click.option("--fail-on-change", is_flag=True, help="Exit with status 3 if a change is found.")
@measure_options
@max_streams_option
@sort_option
@reading_options
def scan(
    files: tuple[str, ...],
    feed: str | None,
    as_json: bool,
    report: Path | None,
    limits: tuple[str, ...],
    fail_on_change: bool,
    sort: bool,
    max_streams: int,
    reference: str | None,
    joint: bool,
    incidents: bool,
    within: str | None,
    min_shift: tuple[str, ...],
    explain: bool,
    **options: Any,
) -> None:
    """Find the changes in tables and logs.

    Several files are read in order, as one feed; - is standard input. A column is a name or a
    1-based number. `cpmonitor preview` shows what is read.
    """
    from ...feeds.records import FeedError
    from ...monitor.incidents import Incidents, Within
    from ...monitor.keywords import parse_min_shift
    from ...monitor.reference import Reference
    from ...monitor.streams import Monitor
    from ..common.chart_files import check_target
    from .find_changes import scan_files
    from .limit_option import parse_limits
    from .measure_advice import suggest_measures

    plan, selection = take_plan(options, take_selection(options))
    if report:
        check_target(
            "--report", report, (".html", ".htm"), (*files, reference) if reference else files, "matplotlib", "jinja2"
        )
    elif limits:
        fail(BAD_USAGE, "--limit draws limits in a report, so it needs --report; the daemon can alert on limits")
    feed = feed or ("stdin" if files[0] == "-" else Path(re.sub(r"\.(gz|bz2|xz)$", "", files[0])).stem)
    try:
        if (reach := Within.parse(within)).seconds and not selection.times:
            raise ValueError("within is a length of time, so it needs --time")
        if within and not (incidents or report):
            raise ValueError("--within has no effect without --incidents")
        # As with any other flag, a later number replaces an earlier one.
        entries = [entry for text in min_shift for entry in parse_min_shift([text])]
        numbers = [entry for entry in entries if isinstance(entry, float)]
        options["min_shift"] = [entry for entry in entries if isinstance(entry, str)] + numbers[-1:]
        monitor = Monitor(
            feed,
            {name: value for name, value in options.items() if value is not None},
            max_streams=max_streams,
            plan=plan,
            joint=joint,
            incidents=Incidents(feed, reach) if incidents or report else None,
        )
    except (TypeError, ValueError) as error:
        fail(BAD_USAGE, error)
    try:
        monitor.reference = Reference.read(reference, selection, plan) if reference else None
        changes = scan_files(files, selection, monitor, as_json, report, parse_limits(limits), sort, incidents, explain)
    except FeedError as error:
        fail(FAILED, error)
    suggest_measures(files[0], selection, plan)
    if changes and fail_on_change:
        sys.exit(CHANGE_FOUND)
