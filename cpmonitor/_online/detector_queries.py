"""What the adapters need of a detector's long history, to date, chart and account for its changes."""

import math

import numpy as np

from cpmonitor._common.change import Change
from cpmonitor._common.values import Floats, Integers
from cpmonitor._engines.sizes import LEVEL, POSITION
from cpmonitor._online.candidates import Candidate
from cpmonitor._online.detector import Detector
from cpmonitor._online.history import stretches
from cpmonitor._online.possible_locations import Locations
from cpmonitor._online.priming import counted, in_engine, with_counted_positions


def possible_locations(detector: Detector) -> Locations:
    """Where the changes that it has yet to report may lie."""
    return detector._possible_locations()


def has_tested(detector: Detector) -> bool:
    """Whether it has had enough values for a test, even if its window has just begun anew."""
    tracker = detector._tracker
    return not math.isnan(detector.statistic) or bool(
        tracker and (tracker.search.start or tracker.search.past.count > detector._options.min_window)
    )


def unreported_change(detector: Detector) -> Change | None:
    """A change that has raised its alarm, and is reported after a few more values."""
    with detector._engine:
        tracker = detector._tracker
        if not tracker:
            return None
        change = tracker.undecided.change if tracker.undecided else next(iter(tracker.waiting), None)
        return change and with_counted_positions(change, detector._primed)


def far_values(detector: Detector) -> int:
    """How many values lay far beyond the stream's usual extremes, other than those that began a change."""
    return detector._tracker.search.spikes.far if detector._tracker else 0


def keep_candidates(detector: Detector) -> None:
    """Keep the candidates that are dropped from now on, for ``take_candidates``. The changes stay the same."""
    detector._report_filter.dropped = detector._report_filter.dropped or []
    if detector._tracker:
        detector._tracker.search.explains = True


def take_candidates(detector: Detector, at_end: bool = False) -> list[Candidate]:
    """Those dropped since the last call. One stretch may come several times, and may be reported after all.

    ``at_end`` adds the one that is still being measured against ``min_shift``.
    """
    with detector._engine:
        report_filter, primed = detector._report_filter, detector._primed
        taken = (report_filter.dropped or []) + (report_filter.too_small(detector._engine.count - 1) if at_end else [])
        report_filter.dropped = report_filter.dropped and []
    return [one._replace(at=int(counted(one.at, primed)), location=int(counted(one.location, primed))) for one in taken]


def block_means(detector: Detector, start: int, end: int) -> tuple[Integers, Floats, int]:
    """The first positions and the means of the smallest blocks that reach from one position to another; their size."""
    with detector._engine:
        if not detector._tracker:
            return np.empty(0, np.int64), np.empty(0), 1
        past, first = detector._tracker.search.past, in_engine(max(start, 0), detector._primed)
        for tier in range(1, past.tiers):
            positions, means = (stretches.blocks(past, tier, column, 0, past.count) for column in (POSITION, LEVEL))
            if positions[0] <= first or past.count < 4 * past.size(tier + 1):
                break
        wanted = (positions >= first) & ((positions := counted(positions, detector._primed)) <= end)
        return positions[wanted].astype(np.int64), means[wanted], past.size(tier)


def started_anew(detector: Detector) -> Detector:
    """A detector with the same options that has forgotten everything, and whose positions count on."""
    options = detector.options
    other = "none" if options["dependence"] == "auto" else "auto"
    return detector.with_options(dependence=other).with_options(dependence=options["dependence"])
