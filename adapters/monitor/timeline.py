"""The times of those values of a stream at which a change may yet be located."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpmonitor.adapters.feeds.records import Floats
from cpmonitor.adapters.monitor.trace import Points

# A stuck sensor can keep old values in the window for ever. Beyond this many windows' worth of times,
# those of old repeats are dropped, since a regime begins where the value moves.
_MOST_WINDOWS = 20
_MOST_BATCHES = 64
_TRIM_EVERY = 200

#: Times with a line end between them, or a list if one of them holds a line end itself.
Packed = str | list[str]


class Timeline:
    """Times by position in the stream. Missing values are never a location, so theirs need not be kept."""

    def __init__(self, saved: dict[str, Any] | None = None) -> None:
        self._filed = Points.load(saved) if saved else Points()
        # The start, the values and the times of each later batch. Most are dropped unread, so they stay packed:
        # with many keys, keeping an object for each time would cost more than testing the values.
        self._batches: list[tuple[int, bytes, Packed]] = []
        self._end = self._trimmed_at = 0

    def __len__(self) -> int:
        return len(self._filed) + (self._end - self._batches[0][0] if self._batches else 0)

    @property
    def due(self) -> bool:
        """Whether it is time to `trim`."""
        return self._end - self._trimmed_at > _TRIM_EVERY or len(self._batches) > _MOST_BATCHES

    def save(self, oldest: int) -> dict[str, Any]:
        """State from which another timeline carries on, from position `oldest`."""
        return self._unpacked(oldest).save()

    def extend(self, start: int, values: Floats, times: Packed) -> None:
        """Note the times of values that begin at position `start`."""
        self._batches.append((start, values.tobytes(), times))
        self._end = start + len(values)

    def at(self, position: int) -> str | None:
        """The time at a position, if it had one."""
        for batch in reversed(self._batches):
            if 0 <= (index := position - batch[0]) < len(batch[1]) // 8:
                if not isinstance(batch[2], list):
                    # For the next alert in this batch.
                    self._batches[self._batches.index(batch)] = batch = (batch[0], batch[1], unpack(batch[2]))
                return None if np.isnan(np.frombuffer(batch[1])[index]) else batch[2][index].strip() or None
        index = int(np.searchsorted(self._filed.positions, position))
        if index == len(self._filed) or self._filed.positions[index] != position:
            return None
        return str(self._filed.times[index]).strip() or None

    def trim(self, oldest: int, window: int) -> None:
        """Forget most of what lies before position `oldest`."""
        batches, self._trimmed_at = self._batches, self._end
        while len(batches) > 1 and batches[1][0] <= oldest:
            del batches[0]
        if len(self._filed) and batches and batches[0][0] <= oldest:
            self._filed = Points()
        if len(self) > _MOST_WINDOWS * window or len(batches) > _MOST_BATCHES:
            self._filed, self._batches = self._unpacked(oldest), []
        if len(self._filed) > _MOST_WINDOWS * window:
            keep = np.concatenate([[True], self._filed.values[1:] != self._filed.values[:-1]])
            keep[:window] = keep[-window:] = True
            self._filed = self._filed[keep]

    def _unpacked(self, oldest: int) -> Points:
        positions, times = [self._filed.positions], self._filed.times.tolist()
        values = [self._filed.values]
        for start, packed_values, packed_times in self._batches:
            values.append(np.frombuffer(packed_values)[(first := max(oldest - start, 0)) :])
            positions.append(np.arange(start + first, start + first + len(values[-1])))
            times += unpack(packed_times, len(values[-1]))
        points = Points(np.concatenate(positions), np.concatenate(values), np.array(times, object))
        return points[(points.positions >= oldest) & ~np.isnan(points.values)]


def pack(times: list[str], order: NDArray[np.intp] | None) -> Callable[[int, int], Packed]:
    """A function that gives the times from a start to an end in this order, or all of them if there is no order."""
    text, width = "\n".join(times) + "\n", len(times[0]) + 1
    one_line = text.count("\n") == len(times)
    if order is None:
        return lambda start, end: text[:-1] if one_line else times
    if (
        one_line
        and text.isascii()
        and text[width - 1 :: width] == "\n" * len(times)
        and len(text) == width * len(times)
    ):
        text = np.frombuffer(text.encode(), f"V{width}")[order].tobytes().decode()
        return lambda start, end: text[start * width : end * width - 1]
    picked = list(map(times.__getitem__, order.tolist()))
    return lambda start, end: "\n".join(picked[start:end]) if one_line else picked[start:end]


def unpack(packed: Packed, last: int | None = None) -> list[str]:
    times = packed if isinstance(packed, list) else packed.rsplit("\n", -1 if last is None else last)
    return times if last is None else times[len(times) - last :]
