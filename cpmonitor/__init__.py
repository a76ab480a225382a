"""Streaming change-point detection with a stated false-alarm rate."""

from cpmonitor._backend import backend
from cpmonitor._change import Change, Dependence, Summary
from cpmonitor._detector import Detector
from cpmonitor._law import wbar_pvalue, wbar_quantile
from cpmonitor._offline.duembgen import confidence_set, estimate_location
from cpmonitor._offline.erlemann import mean_change_test, wbar_test, wmax_test
from cpmonitor._offline.lombard import lombard_test, pettitt_test
from cpmonitor._offline.macneill import macneill_test
from cpmonitor._offline.power import wbar_power, wbar_window
from cpmonitor._offline.rabou import rabou_test
from cpmonitor._offline.results import LocationResult, LombardResult, SplitResult
from cpmonitor._segment import segment

__version__ = "0.1.0"
__all__ = [
    "Change",
    "Dependence",
    "Detector",
    "LocationResult",
    "LombardResult",
    "SplitResult",
    "Summary",
    "backend",
    "confidence_set",
    "estimate_location",
    "lombard_test",
    "macneill_test",
    "mean_change_test",
    "pettitt_test",
    "rabou_test",
    "segment",
    "wbar_power",
    "wbar_pvalue",
    "wbar_quantile",
    "wbar_test",
    "wbar_window",
    "wmax_test",
]

# Pickles name a class by its module, which must outlive any rearrangement of the private ones.
for _public in (Change, Dependence, Detector, LocationResult, LombardResult, SplitResult, Summary):
    _public.__module__ = __name__
