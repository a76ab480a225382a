"""The times of those values of a stream at which a change may yet be located."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpmonitor.adapters.feeds.records import Floats

# A stuck sensor can keep old values in the window for ever. Beyond this many windows' worth of times,
# those of old repeats are dropped, since a regime begins where the value moves.
_MOST_WINDOWS = 20


class Timeline:
    """Times by position in the stream. Missing values are never a location, so theirs are not kept."""

    def __init__(self, saved: dict[str, Any] | None = None) -> None:
        self._positions = np.array(saved["positions"] if saved else [], dtype=np.int64)
        self._times = np.array(saved["times"] if saved else [], dtype=object)
        self._values = np.array(saved["values"] if saved else [], dtype=np.float64)

    def __len__(self) -> int:
        return len(self._positions)

    def save(self) -> dict[str, Any]:
        """State from which another timeline carries on."""
        return {
            "positions": self._positions.tolist(),
            "times": self._times.tolist(),
            "values": self._values.tolist(),
        }

    def extend(self, start: int, values: Floats, times: NDArray[np.object_]) -> None:
        """Note the times of values that begin at position `start`."""
        present = np.flatnonzero(~np.isnan(values))
        self._positions = np.concatenate([self._positions, start + present])
        self._times = np.concatenate([self._times, times[present]])
        self._values = np.concatenate([self._values, values[present]])

    def at(self, position: int) -> str | None:
        """The time at a position, if it had one."""
        index = np.searchsorted(self._positions, position)
        if index == len(self) or self._positions[index] != position:
            return None
        return str(self._times[index]).strip() or None

    def trim(self, oldest: int, window: int) -> None:
        """Forget what lies before position `oldest`."""
        self._keep(self._positions >= oldest)
        if len(self) > _MOST_WINDOWS * window:
            keep = np.concatenate([[True], self._values[1:] != self._values[:-1]])
            keep[:window] = keep[-window:] = True
            self._keep(keep)

    def _keep(self, mask: NDArray[np.bool_]) -> None:
        self._positions, self._times, self._values = (
            self._positions[mask],
            self._times[mask],
            self._values[mask],
        )
