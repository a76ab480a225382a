"""The horizon's part of a saved detector: the header's "tracker", and the arrays "history" and "search"."""

import dataclasses
import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpmonitor._common.change import change_from
from cpmonitor._common.values import Floats, Integers
from cpmonitor._engines.sizes import BLOCK, BLOCKS, LARGEST, LEVEL, MEDIAN, POSITION, SPREAD
from cpmonitor._online.history.blocks import History
from cpmonitor._online.horizon.drifts import Drift
from cpmonitor._online.horizon.search import Search
from cpmonitor._online.horizon.tracker import HorizonTracker, Undecided

#: "search" holds these attributes of the search and its parts, in this order. Those in capitals are whole numbers.
_FIELDS = {
    "past": "COUNT CUT_OFF GAUGE_AT slope gauge lowest highest latest",
    "ordinary": "SINCE DRIFT_START DRIFT_END NOISE_DUE DUES BREAKS noise usuals",
    "spikes": "SINCE BEGAN LAST_FAR FAR FAR_IN_SPIKE PEAKED_AT size lowest peaks",
    "": "START DUE RUN level warning habit",
}


def _places(search: Search) -> list[tuple[Any, str, type]]:
    owners = ((getattr(search, part) if part else search, names) for part, names in _FIELDS.items())
    return [
        (owner, name.lower(), int if name.isupper() else float) for owner, names in owners for name in names.split()
    ]


def _written(past: History, tiers: int) -> NDArray[np.bool_]:
    """Which numbers of the first tiers have been written."""
    blocks = [past.count // past.size(tier) for tier in range(tiers) for _ in range(4 if tier else 2)]
    written: NDArray[np.bool_] = np.arange(BLOCKS) < np.array(blocks)[:, None]
    return written


def save(tracker: HorizonTracker) -> tuple[dict[str, Any], dict[str, Floats]]:
    past, undecided, numbers = tracker.search.past, tracker.undecided, []
    for owner, name, _ in _places(tracker.search):
        numbers += value if isinstance(value := getattr(owner, name), list) else [value]
    header = {
        "tiers": past.tiers,
        "waiting": list(map(dataclasses.asdict, tracker.waiting)),
        "undecided": undecided and [dataclasses.asdict(undecided.change), *undecided[1:]],
        "drift": tracker.drift and dataclasses.asdict(tracker.drift),
    }
    return header, {"history": past.array[_written(past, past.tiers)], "search": np.array(numbers, float)}


def load(tracker: HorizonTracker, header: dict[str, Any], arrays: dict[str, Floats]) -> None:
    """The saved history must have as many tiers as the tracker's, or more."""
    search, past, numbers = tracker.search, tracker.search.past, arrays["search"].tolist()[::-1]
    for owner, name, kind in _places(search):
        old = getattr(owner, name)
        setattr(owner, name, [kind(numbers.pop()) for _ in old] if isinstance(old, list) else kind(numbers.pop()))
    if not (min(search.start, search.ordinary.since) >= 0 and search.start <= past.count < 2**53):
        raise ValueError("its parts do not fit together")
    written = _written(past, past.tiers)
    past.array[written] = arrays["history"][: np.count_nonzero(written)]
    undecided, drift = header["undecided"], header["drift"]
    tracker.waiting = list(map(change_from, header["waiting"]))
    tracker.undecided = undecided and Undecided(change_from(undecided[0]), *undecided[1:])
    tracker.drift = drift and Drift(**drift | {"change": change_from(drift["change"])})


def begin_with(tracker: HorizonTracker, values: Floats, positions: Integers) -> None:
    """Start a history from the window's readings, where none was saved."""
    for value, position in zip(values.tolist(), positions.tolist(), strict=True):
        tracker.search.take(value, position, 0, 0)


def load_version_2(tracker: HorizonTracker, header: dict[str, Any], saved: Floats) -> None:
    """Version 2 kept 256 readings, and three tiers whose blocks grew by any factor, all multiplied by a unit."""
    search, past = tracker.search, tracker.search.past
    (count, unit, factor), since = saved[:3].tolist(), int(saved[5])
    if not (0 < count < 2**53 and unit > 0 and factor >= 2):
        raise ValueError("its parts do not fit together")
    past.count, old, at = int(count), [], 21
    for size, columns, slots in [(1, 2, 256), *((BLOCK * int(factor) ** tier, 4, BLOCKS) for tier in range(3))]:
        done = past.count // size
        held = min(done, slots)
        rows = saved[at : at + columns * held].reshape(columns, held)[:, np.arange(done - held, done) % slots]
        rows[1:] = np.clip(rows[1:], -LARGEST * min(unit, 1), LARGEST * min(unit, 1)) / unit
        old.append((size, (done - held) * size, rows))
        at += columns * held
    for tier in range(past.tiers):
        _fill_tier(past, tier, [one for one in (old[1:] if tier else old[:1]) if one[2].size])

    latest, levels = old[0][2][LEVEL], np.concatenate([rows[LEVEL] for _, _, rows in old])
    past.latest, past.lowest, past.highest = (
        np.resize(latest[::-1], 4).tolist(),
        float(levels.min()),
        float(levels.max()),
    )
    steps = np.abs(np.diff(latest))
    past.gauge = float(steps[steps > 0].min()) if steps.any() else 0.0
    restless, drift = header["restless"], header["drift"]
    search.spikes.since, search.habit = past.count, max(restless["odds"], 0.0)
    search.start = min(drift["line_start"] if drift else since, past.count - 1)
    for start in sorted([*restless["steps"][::2], search.start]):
        search.ordinary.note_break(max(start, 0), False)
    search.level = float(np.median(latest[-min(BLOCK, past.count - search.start) :]))
    # What waited to show whether it is a step is reported as one. What had yet to stand out is found again if it does.
    undecided = header["pending"][1]
    tracker.waiting = list(map(change_from, header["waiting"] + (undecided[:1] if undecided else [])))
    if undecided:
        search.start = min(max(search.start, undecided[1]), past.count - 1)
    if drift:
        origin, search.past.slope, distance = (drift[name] / unit for name in ("origin", "slope", "reported_distance"))
        change, search.due = change_from(drift["change"]), max(drift["due"], past.count + 1)
        tracker.drift = Drift(
            change, drift["start"], origin, search.past.slope, distance, drift["reported_at"], search.start
        )
        tracker.drift.confirmed = abs(drift["level"] - drift["origin"]) >= 2 * drift["first_distance"]


def _fill_tier(past: History, tier: int, old: list[tuple[int, int, Floats]]) -> None:
    """Each block is the mean of those that it overlaps, in the old tier of the nearest size that reaches back to it."""
    size = past.size(tier)
    old = sorted(old, key=lambda one: (one[0] > size, abs(one[0] - size)))
    for block in range(max(past.count // size - BLOCKS, 0), past.count // size):
        start = block * size
        length, first, rows = next((one for one in old if one[1] <= start), min(old, key=operator.itemgetter(1)))
        begin = min(max((start - first + length // 2) // length, 0), rows.shape[1] - 1)
        parts = rows[:, begin : max((start + size - first + length // 2) // length, begin + 1)]
        past.array[past.row(tier, POSITION), block % BLOCKS] = parts[POSITION, 0]
        for column in (LEVEL, SPREAD, MEDIAN) if tier else (LEVEL,):
            past.array[past.row(tier, column), block % BLOCKS] = parts[column].mean()
