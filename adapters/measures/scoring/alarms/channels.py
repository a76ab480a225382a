"""A detector for each series of scores: a mix has one for each category, and a percentile up to three."""

import base64
from typing import Any

import numpy as np
import scipy  # It loads `special` at first use, which takes longer than a small scan.

from cpmonitor import Change, Detector
from cpmonitor._for_adapters import MinShift

from ....feeds.records import Floats
from .. import fitted
from ..count_scores import uniform
from ..kinds import Scoring

_VALUES_AT_ONCE = 1 << 20


class Channels:
    """All the detectors have had the same number of values."""

    def __init__(self, scoring: Scoring, options: dict[str, Any], channels: int, start: int) -> None:
        self._scoring, self._options = scoring, options
        self.detectors = [self._new_detector(channels, start, np.empty(0)) for _ in range(channels)]

    def save(self) -> list[str]:
        """All but the first."""
        return [base64.b64encode(detector.to_bytes()).decode() for detector in self.detectors[1:]]

    def load(self, first: Detector, saved: list[str]) -> None:
        self.detectors = [first, *(Detector.from_bytes(base64.b64decode(data)) for data in saved)]

    @property
    def count(self) -> int:
        return self.detectors[0].count

    @property
    def nearest_to_alarm(self) -> Detector:
        testing = (one for one in self.detectors if one.threshold > 0 and one.statistic >= 0)
        return max(testing, key=lambda one: one.statistic / one.threshold, default=self.detectors[0])

    def alarms(self, positions: Floats, scores: Floats) -> list[tuple[Change, int]]:
        """Take a row of scores for each position, and return each alarm with its channel."""
        padded = np.full((len(self.detectors), int(positions[-1]) + 1 - self.count), np.nan)
        padded[:, positions.astype(int) - self.count] = scores.T
        return [(alarm, at) for at, one in enumerate(self.detectors) for alarm in one.update_many(padded[at])]

    def skip_to(self, count: int) -> None:
        for detector in self.detectors:
            detector.update_many(np.full(count - detector.count, np.nan))

    def grow_to(self, channels: int, past: Floats) -> None:
        """Add those of categories that were absent from the records at the positions `past`."""
        if more := channels - len(self.detectors):
            shared = {name: self._own_options(channels)[name] for name in ("arl0", "alpha")}
            self.detectors = [detector.with_options(**shared) for detector in self.detectors]
            self.detectors += [self._new_detector(channels, self.count, past) for _ in range(more)]

    def _own_options(self, channels: int) -> dict[str, Any]:
        """The channels share the false alarms. Direction and shift are judged later, in the measure's units."""
        least = "auto" if MinShift.of(self._options["min_shift"]).auto else 0
        options: dict[str, Any] = self._options | {"direction": "both", "min_shift": least}
        if options["arl0"] is None:
            return options | {"alpha": options["alpha"] / channels}
        share = fitted.SHARE_OF_ARL0.get(self._scoring.kind, 1) if options["test"] == "combined" else 1
        return options | {
            "arl0": min(max(options["arl0"] * share * channels / self._scoring.values_a_record, 100), 1e9)
        }

    def _new_detector(self, channels: int, count: int, zeros_at: Floats) -> Detector:
        """One that has had so many values: missing ones, but for the scores of a count of 0 at some positions."""
        detector = Detector(**self._own_options(channels))
        for start in range(0, count, _VALUES_AT_ONCE):
            values = np.full(min(count - start, _VALUES_AT_ONCE), np.nan)
            part = zeros_at[(zeros_at >= start) & (zeros_at < start + _VALUES_AT_ONCE)]
            values[part.astype(int) - start] = scipy.special.ndtri(uniform(part, 64)[:, -1])
            detector.update_many(values)
        return detector
