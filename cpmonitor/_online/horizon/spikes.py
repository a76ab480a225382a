"""Single readings that lie far beyond the stream's own extremes.

An excursion is a reading's distance from the median of the three before it. The largest ones are taken for the top of a
Pareto tail (peaks over a threshold; Siffer, Fouque, Termier and Largouët, 2017). The bound is what the next reading
passes twice in ``arl0``, allowing for how little so few tell of the tail. A lighter tail passes it less often.
"""

import math

from cpmonitor._engines import sizes
from cpmonitor._online.history.blocks import zeros
from cpmonitor._online.horizon import fitted


class Spikes:
    def __init__(self, arl0: float) -> None:
        self.arl0 = arl0
        #: The largest excursions since the reading ``since``, in falling order, and the count at each.
        self.peaks, self.peaked_at, self.since = zeros(sizes.PEAKS), zeros(sizes.PEAKS), 0
        #: The counts at the latest spike's first and last far reading, and its size, with its sign.
        self.began, self.last_far, self.size = -fitted.RUN, -fitted.RUN, 0.0
        #: Far readings in all and in that spike, and the excursion below which none is looked at.
        self.far, self.far_in_spike, self.lowest = 0, 0, 0.0

    def forget(self, start: int, end: int) -> None:
        """Drop the peaks between two readings."""
        kept = 0
        for i in range(sizes.PEAKS):
            peak, self.peaks[i] = self.peaks[i], 0.0
            if not start < self.peaked_at[i] <= end:
                self.peaks[kept], self.peaked_at[kept] = peak, self.peaked_at[i]
                kept += 1

    def expire(self, since: int) -> None:
        """Forget old peaks. Lower ones were not kept, so new ones must be nearly as high as the rest."""
        if since > self.since:
            self.forget(0, since)
            self.since, self.lowest = since, 0.9 * self.lowest if self.peaks[sizes.PEAKS // 4] else 0.0

    def _bound(self, now: int) -> float:
        seen, k, logs = min(now - self.since, fitted.MEMORY), 0, 0.0
        while k < min(sizes.PEAKS, seen // 2) and self.peaks[k] > 0:
            k += 1
        if k < 2:
            return fitted.FAR * self.peaks[0] if seen >= sizes.PEAKS else 1e308
        for i in range(k):
            logs += math.log(self.peaks[i] / self.peaks[k - 1])
        power = logs * ((k * self.arl0 / (2 * seen)) ** (1 / (k - 1)) - 1)
        return float(self.peaks[k - 1] * max(math.exp(min(power, 100.0)), fitted.FAR))

    def take(self, excursion: float, now: int, least: float) -> None:
        """Take one that is larger than the lowest peak."""
        distance, bound, slot = math.fabs(excursion), max(self._bound(now), least), sizes.PEAKS - 1
        if distance > bound:
            if now - self.last_far > fitted.RUN:
                self.began, self.size, self.far_in_spike = now, excursion / max(bound, distance / sizes.LARGEST_SIZE), 0
            self.last_far, self.far, self.far_in_spike = now, self.far + 1, self.far_in_spike + 1
            # It counts as no more than its bound, so that one spike does not hide the next, and many are learned.
            distance = bound or distance
        while slot and self.peaks[slot - 1] < distance:
            self.peaks[slot], self.peaked_at[slot] = self.peaks[slot - 1], self.peaked_at[slot - 1]
            slot -= 1
        self.peaks[slot], self.peaked_at[slot] = distance, now
        self.lowest = max(self.lowest, self.peaks[sizes.PEAKS - 1])
