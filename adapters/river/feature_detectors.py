"""Named streams that advance together, may come and go, and share one budget of false alarms."""

import dataclasses
import itertools
import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpmonitor import Change, Detector

from .category_detector import CategoryDetector, feature_change_from, shifted
from .samples import is_category_stream

Found = list[tuple[Hashable, Change]]

#: Samples over which the number of values a sample is averaged.
_MEMORY = 200
#: The budget is divided anew when that average has moved by this factor.
_SLACK = 1.08


@dataclasses.dataclass(slots=True)
class _Stream:
    #: A `Detector` or a `CategoryDetector`.
    detector: Any
    #: The sample at which it began, and the one after its last value.
    start: int
    end: int
    #: The number of streams that its detector's budget allows for.
    shares: float


class FeatureDetectors:
    def __init__(self, options: dict[str, Any], forget_after: int, max_categories: int) -> None:
        self.count = 0
        #: The latest lasting change of each stream that has had one.
        self.last: dict[Hashable, Change] = {}
        self._streams: dict[Hashable, _Stream] = {}
        self._width = self._shares = 0.0
        self.configure(options, forget_after, max_categories)

    def configure(self, options: dict[str, Any], forget_after: int, max_categories: int) -> None:
        self._max_categories = max_categories
        self.options, self._forget_after = Detector(**options).options, forget_after
        for stream in self._streams.values():
            self._give_share(stream)

    def _give_share(self, stream: _Stream) -> None:
        if isinstance(stream.detector, CategoryDetector):
            stream.detector.configure(self._share(), self._max_categories, self._forget_after)
        else:
            stream.detector = stream.detector.with_options(**self._share())
        stream.shares = self._shares

    def _new_detector(self, name: Hashable) -> Detector | CategoryDetector:
        if is_category_stream(name):
            return CategoryDetector(self._share(), self._max_categories, self._forget_after)
        return Detector(**self._share())

    @property
    def names(self) -> list[Hashable]:
        return [name for name, stream in self._streams.items() if self.count - stream.end <= self._forget_after]

    def take(self, values: Mapping[Hashable, float | str]) -> Found:
        """Take one sample's values, none of which is NaN."""
        found: Found = []
        self._shares = self._measure(len(values), self.count)
        for name, value in values.items():
            stream = self._streams.get(name)
            if stream is None or stream.end != self.count or stream.shares != self._shares:
                stream = self._resume(name, self.count, found)
            stream.end += 1
            if change := stream.detector.update(value):
                self._note(name, change, found)
        self._advance(1)
        return sorted(found, key=lambda item: item[1].index) if found else found

    def take_many(self, columns: Mapping[Hashable, NDArray[Any]], length: int) -> Found:
        """The same as a loop of ``take``, with NaN for a missing value."""
        found: Found = []
        widths = sum((_present(column) for column in columns.values()), np.zeros(length, int)).tolist()
        # Within a stretch the budget stays as it is, and no stream has time to be forgotten.
        stretches, shares = [], self._shares
        for row, width in enumerate(widths):
            self._shares = self._measure(width, self.count + row)
            if self._shares != shares or row % self._forget_after == 0:
                stretches.append((row, shares := self._shares))
        for (first, share_count), (end, _) in itertools.pairwise([*stretches, (length, shares)]):
            self._shares = share_count
            for name, column in columns.items():
                self._take_column(name, column[first:end], found)
            self._advance(end - first)
        return sorted(found, key=lambda item: item[1].index)

    def _take_column(self, name: Hashable, values: NDArray[Any], found: Found) -> None:
        present = np.flatnonzero(_present(values))
        if len(present):
            stream = self._resume(name, self.count + int(present[0]), found)
            stream.end = self.count + int(present[-1]) + 1
            for change in stream.detector.update_many(values[present[0] : present[-1] + 1]):
                self._note(name, change, found)

    def _measure(self, width: int, sample: int) -> float:
        """Note a sample's number of values, and return the number that the budget is to be divided by."""
        self._width += (width - self._width) / min(sample + 1, _MEMORY)
        return self._shares if self._shares / _SLACK <= self._width <= self._shares * _SLACK else self._width

    def _share(self) -> dict[str, Any]:
        """The options of one stream. One that is often missing has fewer chances to alarm, and counts as less."""
        if self.options["alpha"] is not None:
            return self.options | {"alpha": self.options["alpha"] / max(self._shares, 1)}
        return self.options | {"arl0": min(max(self.options["arl0"] * self._shares, 100), 10**9)}

    def _resume(self, name: Hashable, sample: int, found: Found) -> _Stream:
        """Ready a stream for its value at this sample."""
        stream = self._streams.get(name)
        if stream is None or sample - stream.end > self._forget_after:
            self.last.pop(name, None)
            stream = self._streams[name] = _Stream(self._new_detector(name), sample, sample, self._shares)
        if stream.shares != self._shares:
            self._give_share(stream)
        # The samples that it missed are counted, which keeps positions and a season's phase in step.
        gap, stream.end = sample - stream.end, sample
        detector = stream.detector
        changes = detector.update_many(np.full(gap, math.nan)) if gap > 64 else map(detector.update, [math.nan] * gap)
        for change in filter(None, changes):
            self._note(name, change, found)
        return stream

    def _note(self, name: Hashable, change: Change, found: Found) -> None:
        found.append((name, change := shifted(change, self._streams[name].start)))
        if change.kind != "spike":
            self.last[name] = change

    def _advance(self, samples: int) -> None:
        before, self.count = self.count, self.count + samples
        if before // 256 != self.count // 256:
            self._streams = {name: self._streams[name] for name in self.names}
            self.last = {name: change for name, change in self.last.items() if name in self._streams}

    def state(self) -> dict[str, Any]:
        return {
            "count": self.count,
            "width": self._width,
            "shares": self._shares,
            "last": {name: dataclasses.asdict(change) for name, change in self.last.items()},
            "streams": {name: (_saved(s.detector), s.start, s.end, s.shares) for name, s in self._streams.items()},
        }

    def load(self, state: dict[str, Any]) -> None:
        self.count, self._width, self._shares = state["count"], state["width"], state["shares"]
        self.last = {name: feature_change_from(fields) for name, fields in state["last"].items()}
        self._streams = {name: _Stream(_restored(data), *rest) for name, (data, *rest) in state["streams"].items()}


def _present(column: NDArray[Any]) -> NDArray[np.bool_]:
    """Where a column of numbers or of texts is not NaN."""
    return np.asarray(column == column, dtype=bool)


def _saved(detector: Detector | CategoryDetector) -> bytes | dict[str, Any]:
    return detector.to_bytes() if isinstance(detector, Detector) else detector.state()


def _restored(saved: bytes | dict[str, Any]) -> Detector | CategoryDetector:
    return Detector.from_bytes(saved) if isinstance(saved, bytes) else CategoryDetector.restored(saved)
