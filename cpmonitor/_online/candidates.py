"""A change that was considered and not reported, for those who ask why."""

from typing import Literal, NamedTuple

from cpmonitor._common.change import Direction, Kind

#: "wander" and "auto": its size is under ``needed``, because the stream wanders or ``min_shift="auto"`` asks for 1.
#: "min_shift": its shift is under ``needed``. "brief": it did not last. "spike": spikes were not asked for.
#: "drift": a drift that is being followed explains it. "direction": it goes the unwanted way.
#: "repeat": it is the last change once more. "dependence": only the likeness of neighbours has changed.
Reason = Literal["wander", "auto", "min_shift", "brief", "spike", "drift", "direction", "repeat", "dependence"]


class Candidate(NamedTuple):
    #: The position at which it was dropped, and the one at which it began.
    at: int
    location: int
    kind: Kind
    direction: Direction
    #: As in ``Change``.
    size: float | None
    reason: Reason
    #: The bound that it missed, if any; and its shift in the data's units, if that is what was measured.
    needed: float | None = None
    shift: float | None = None
