"""The interface that the C engine and the NumPy engine share.

An engine does the work that every value needs: it ranks, learns dependence and tests. What follows an alarm is
rare, and is written once, in ``Detector``.
"""

import enum
from typing import Any, Protocol, TypedDict

import numpy as np
from numpy.typing import NDArray

from cpmonitor._common.values import Floats, Integers


class Alarm(enum.IntEnum):
    """Why an engine stops and hands control to the detector. The horizon's search adds bits of its own."""

    QUIET = 0
    #: The window's alarms: by Wbar or Wmax, or by the likelihood ratios of the combined test.
    SPLITS = 1
    RATIOS = 2


class ThresholdRule(TypedDict):
    """How a threshold follows the window. ``_online/thresholds.py`` gives the formulas."""

    base: float
    per_growth: float
    per_carried: float
    per_stride: float
    rare: float
    rare_power: float


class Plan(TypedDict):
    """The settings of an engine, which follow from a detector's options. It is ``cpm_plan`` in c/stream.h."""

    size: int
    min_size: int
    wmax: bool
    ratios: bool
    learns: bool
    decay: float
    caution: float
    rank_rule: ThresholdRule
    ratio_rule: ThresholdRule


class Engine(Protocol):
    #: A count at which ``Detector`` wants control even without an alarm, or −1.
    wake_at: int

    @property
    def count(self) -> int:
        """Values passed in, missing ones too."""

    @property
    def size(self) -> int:
        """Readings in the window."""

    @property
    def oldest(self) -> int:
        """Position of the oldest reading in the history."""

    def __enter__(self) -> object:
        """Take the lock, which every other call but ``count`` needs."""

    def __exit__(self, kind: Any, error: Any, traceback: Any, /) -> None: ...

    def push(self, x: float, plain: float) -> int:
        """Take a value, and return the bits of ``Alarm``. The search gets ``plain``, in the data's units."""

    def push_many(self, xs: Floats, plain: Floats) -> tuple[int, int]:
        """Take values up to the first alarm. Return how many, and the alarm."""

    def attach(self, search: Any) -> None:
        """Give every reading and every alarm to the horizon's ``Search`` from now on, and stop only if it says so."""

    def persistence(self) -> float:
        """Roughly how many readings are worth one independent value."""

    def restart(self, keep: int, by_chance: bool) -> None:
        """Begin a new regime with the latest readings, which a false alarm may have singled out."""

    def revalue(self, values: Floats) -> None:
        """Replace the values of the history."""

    def statistics(self) -> tuple[float, float]:
        """Wbar and Wmax of the window."""

    def ties(self) -> tuple[float, float]:
        """How ties change the null law's mean and its tail: variety and width, as in ``tie_effects``."""

    def limit(self) -> float:
        """The threshold of Wbar, or of Wmax if that is the test."""

    def verdict(self, share: float) -> int:
        """The test whose statistic is above this share of its threshold, or 0. A share of 1 is an alarm."""

    def rises(self) -> bool:
        """Whether the ranks are higher after the split at which their means differ most surely."""

    def learned(self) -> tuple[tuple[float, ...], float, float]:
        """Autoregressive coefficients, samples a reading, and the thresholds' inflation."""

    def ranked(self) -> Floats:
        """What the window ranks: the latest readings, or their residuals."""

    def ranks(self) -> tuple[Integers, Integers]:
        """For each of those, how many are < and how many are ≤ it."""

    def history(self) -> tuple[Floats, Integers, NDArray[np.int16]]:
        """The regime's latest readings, the window's among them; their positions; their ranks on arrival."""

    def state(self) -> dict[str, Any]:
        """Everything else, shaped like ``cpm_state`` in c/stream.h."""

    def load(
        self, state: dict[str, Any], ranked: Floats, values: Floats, positions: Integers, scores: NDArray[np.int16]
    ) -> None: ...


class EngineFactory(Protocol):
    """Builds engines for one plan, and holds the tables that they share."""

    def build(self) -> Engine: ...
