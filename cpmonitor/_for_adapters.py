"""All that the adapters may take from the core beyond its public names. `make lint` checks that they take no more."""

from cpmonitor._common.change import change_from, summarise
from cpmonitor._common.options import MinShift
from cpmonitor._common.rank_statistics import rank_bounds
from cpmonitor._common.values import Floats, Value, as_value, as_values
from cpmonitor._joint.detector import DEFAULT_LEARN, detector_options
from cpmonitor._joint.model import LEAST_ROWS, MOST_COLUMNS, JointModel
from cpmonitor._online.candidates import Candidate
from cpmonitor._online.detector_queries import (
    block_means,
    far_values,
    has_tested,
    keep_candidates,
    possible_locations,
    started_anew,
    take_candidates,
    unreported_change,
)
from cpmonitor._online.find_period import find_period
from cpmonitor._online.possible_locations import Locations
from cpmonitor._online.priming import Primed, counted, with_counted_positions

__all__ = [
    "DEFAULT_LEARN",
    "LEAST_ROWS",
    "MOST_COLUMNS",
    "Candidate",
    "Floats",
    "JointModel",
    "Locations",
    "MinShift",
    "Primed",
    "Value",
    "as_value",
    "as_values",
    "block_means",
    "change_from",
    "counted",
    "detector_options",
    "far_values",
    "find_period",
    "has_tested",
    "keep_candidates",
    "possible_locations",
    "rank_bounds",
    "started_anew",
    "summarise",
    "take_candidates",
    "unreported_change",
    "with_counted_positions",
]
