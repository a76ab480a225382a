"""A drift detector for river's adaptive models."""

import dataclasses
import numbers
from collections.abc import Sequence
from typing import Any, Literal

from river import base

from cpmonitor import Change, Detector
from cpmonitor._for_adapters import change_from

from .parameters import DetectorParameters, MutableEstimator, Parameter, detector_options, init_arguments


class WbarDrift(DetectorParameters, MutableEstimator, base.DriftAndWarningDetector):
    """Drift detection by the averaged Cramér–von Mises test, with a stated rate of false alarms.

    It goes wherever `drift.ADWIN` does. Every split of a sliding window is tested on ranks [^1], so the input needs
    no scaling and no bounds: 0/1 errors and unclipped losses both keep the stated rate.

    To retrain only when a model gets worse, use
    `WbarDrift(window=1000, arl0=1_000_000, direction="up", dependence="none")`.

    Parameters
    ----------
    window
        Values compared, 10 to 20,000. A longer window sees slower and smaller drifts.
    min_window
        Testing starts here, while the window still grows. By default 30, or `window` if that is smaller.
    arl0
        Mean number of values per false alarm, 100 to 10⁹. By default 10,000.
    alpha
        In place of `arl0`: the level of each window's test.
    test
        "wbar"; "wmax"; or "combined", which adds rank tests for sudden, spread and tail changes.
    dependence
        "auto" learns serial dependence and held values. "none" ranks the values as they come.
    season
        Period, in values, of a cycle that is no drift.
    direction
        Report only drifts that go "up" or "down", or "both". For errors, "up" is "worse".
    min_shift
        The least change to report: a shift in level in the data's units; a percentage of the level before, such as
        "5%"; "auto", which is a `size` of 1; or a list of these, all of which must be reached.
    warning_threshold
        The warning is on while the statistic is above this share of its threshold. A lower share warns earlier
        and more often.
    horizon
        How many values back it compares, to find slow drifts and jumps, and to report a gradual drift once.
        By default 256 windows, or 0 with `alpha`. 0 is the window alone.
    spikes
        Also report single values far beyond the stream's own extremes, with `kind="spike"`. They set
        `drift_detected` too, so leave this off in a model that retrains on it.

    Attributes
    ----------
    last_change : cpmonitor.Change | None
        The latest change, with its location and the values before and after.
    n_detections : int
        The number of changes so far.

    Examples
    --------
    >>> import random
    >>> from cpmonitor.adapters.river import WbarDrift

    A model's error rate goes from 10% to 40%.

    >>> rng = random.Random(2)
    >>> errors = [rng.random() < (0.1 if i < 1000 else 0.4) for i in range(1200)]
    >>> detector = WbarDrift(direction="up")
    >>> warned = []
    >>> for i, error in enumerate(errors):
    ...     detector.update(error)
    ...     if detector.warning_detected and i >= 1000:
    ...         warned.append(i)
    ...     if detector.drift_detected:
    ...         print(f"Warned from {warned[0]}, drift at {i}")
    Warned from 1023, drift at 1038

    >>> change = detector.last_change
    >>> print(f"{change.before.mean:.0%} to {change.after.mean:.0%} from {change.location} on")
    9% to 39% from 1003 on

    References
    ----------
    [^1]: Erlemann, R., Lockhart, R. and Yao, R. (2021). Cramér–von Mises tests for change points.
    """

    warning_threshold = Parameter()

    def __init__(
        self,
        window: int = 300,
        min_window: int | None = None,
        arl0: float | None = None,
        alpha: float | None = None,
        test: Literal["wbar", "wmax", "combined"] = "wbar",
        dependence: Literal["auto", "none"] = "auto",
        season: int | None = None,
        direction: Literal["both", "up", "down"] = "both",
        min_shift: float | str | Sequence[float | str] = 0,
        warning_threshold: float = 0.5,
        horizon: int | None = None,
        spikes: bool = False,
    ) -> None:
        self._params = init_arguments(locals())
        _check_share(warning_threshold)
        self._reset()

    def _reset(self) -> None:
        self._detector = Detector(**detector_options(self._params))
        self._drift_detected = False
        self.last_change: Change | None = None
        self.n_detections = 0

    def update(self, x: int | float) -> None:
        """Take one value. None and NaN are counted and skipped."""
        change = self._detector.update(x)
        if change is None:
            self._drift_detected = False
        else:
            self._drift_detected, self.last_change = True, change
            self.n_detections += 1

    @property
    def warning_detected(self) -> bool:
        """Whether a drift may be under way. False on the update that detects one."""
        return not self._drift_detected and self._detector.warns(self._params["warning_threshold"])

    @property
    def width(self) -> int:
        """The number of values in the window, which holds only those since the last change."""
        return len(self._detector.readings)

    @property
    def total(self) -> float:
        """The sum of the window."""
        return float(sum(self._detector.readings.tolist()))

    @property
    def estimation(self) -> float:
        """The mean of the window, or 0 while it is empty."""
        return self.total / max(self.width, 1)

    @property
    def variance(self) -> float:
        """The window's sum of squared deviations from its mean, as ADWIN has it."""
        mean = self.estimation
        return float(sum((x - mean) * (x - mean) for x in self._detector.readings.tolist()))

    def _adopt(self, params: dict[str, Any]) -> None:
        _check_share(params["warning_threshold"])
        self._detector = self._detector.with_options(**detector_options(params))

    def _state(self) -> dict[str, Any]:
        return {
            "detector": self._detector.to_bytes(),
            "drift_detected": self._drift_detected,
            "last_change": self.last_change and dataclasses.asdict(self.last_change),
            "n_detections": self.n_detections,
        }

    def _load(self, state: dict[str, Any]) -> None:
        self._detector = Detector.from_bytes(state["detector"])
        self._drift_detected, self.n_detections = state["drift_detected"], state["n_detections"]
        self.last_change = state["last_change"] and change_from(state["last_change"])


def _check_share(share: Any) -> None:
    if type(share) is not float and (isinstance(share, bool) or not isinstance(share, numbers.Real)):
        raise TypeError(f"warning_threshold must be a number, got {share!r}")
    if not 0 < float(share) <= 1:
        raise ValueError(f"warning_threshold must be above 0 and at most 1, got {share!r}")
