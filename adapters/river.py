"""cpmonitor as a river drift detector."""

from typing import Literal

from river import base

from cpmonitor import Change, Detector

__all__ = ["WbarDrift"]


class WbarDrift(base.DriftDetector):
    """Drift detection by the averaged Cramér–von Mises test, with a stated rate of false alarms.

    The parameters are those of `cpmonitor.Detector`.

    Attributes
    ----------
    last_change
        The latest `cpmonitor.Change`, or None before the first.

    Examples
    --------
    >>> import random
    >>> rng = random.Random(1)
    >>> detector = WbarDrift()
    >>> for i in range(600):
    ...     detector.update(rng.gauss(0 if i < 500 else 5, 1))
    ...     if detector.drift_detected:
    ...         print(detector.last_change.location, detector.last_change.direction)
    500 up
    """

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
        min_shift: float = 0,
    ) -> None:
        super().__init__()
        self.window = window
        self.min_window = min_window
        self.arl0 = arl0
        self.alpha = alpha
        self.test = test
        self.dependence = dependence
        self.season = season
        self.direction = direction
        self.min_shift = min_shift
        self.last_change: Change | None = None
        self._detector = Detector(
            window,
            min_window=min_window,
            arl0=arl0,
            alpha=alpha,
            test=test,
            dependence=dependence,
            season=season,
            direction=direction,
            min_shift=min_shift,
        )

    def update(self, x: int | float) -> None:
        change = self._detector.update(x)
        self._drift_detected = change is not None
        if change is not None:
            self.last_change = change
