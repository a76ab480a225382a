"""Streaming change-point detection with a stated false-alarm rate."""

from cpmonitor._backend import backend
from cpmonitor._change import Change, Dependence, Summary
from cpmonitor._detector import Detector
from cpmonitor._law import wbar_pvalue, wbar_quantile
from cpmonitor._offline import WbarResult, wbar_test

__version__ = "0.1.0"
__all__ = [
    "Change",
    "Dependence",
    "Detector",
    "Summary",
    "WbarResult",
    "backend",
    "wbar_pvalue",
    "wbar_quantile",
    "wbar_test",
]

# Pickles name a class by its module, which must outlive any rearrangement of the private ones.
for _public in (Change, Dependence, Detector, Summary, WbarResult):
    _public.__module__ = __name__
