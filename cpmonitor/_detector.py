"""The streaming detector."""

import functools
import math
from collections.abc import Iterable
from typing import Any, Literal, Self

import numpy as np

from cpmonitor import _backend, _law, _storage, _thresholds
from cpmonitor._change import Change, Dependence, summarise
from cpmonitor._engine import Alarm, Blueprint
from cpmonitor._locate import Finding, locate
from cpmonitor._options import DEFAULT_MIN_WINDOW, Options, resolve, with_defaults
from cpmonitor._screen import Screen
from cpmonitor._season import Season
from cpmonitor._statistic import rank_bounds
from cpmonitor._values import Floats, Integers, Value, as_value, as_values

#: Slots × values that the kernel gets at once: about 0.1 s, after which Ctrl-C is noticed.
_BATCH_WORK = 1 << 28


@functools.lru_cache(maxsize=256, typed=True)
def _prepare(backend: str, *given: Any) -> tuple[Options, Blueprint]:
    options = resolve(given)
    return options, _backend.blueprint(_thresholds.plan(options), backend)


class Detector(_backend.Front):
    """Watch a stream for changes in distribution, with a stated rate of false alarms.

    Every window is tested with the averaged Cramér–von Mises statistic, Wbar (Erlemann, Lockhart and Yao, 2021).
    After a change the detector keeps the values of the new regime and goes on. Threads may share a detector.

    Parameters
    ----------
    window
        Values compared, 10 to 20,000.
    min_window
        Testing starts here, while the window still grows. By default 30, or ``window`` if that is smaller.
    arl0
        Mean number of values per false alarm, 100 to 10⁹. By default 10,000.
    alpha
        In place of ``arl0``: the level of each window's test.
    test
        "wbar"; "wmax"; or "combined", which adds rank tests for sudden, spread and tail changes.
    dependence
        "auto" learns serial dependence and held values. "none" ranks the values as they come.
    season
        Period, in values, of a cycle that is no change. The first two cycles are only learned from.
    direction
        Report only changes that go "up" or "down", or "both".
    min_shift
        Level changes smaller than this, in the data's units, are not reported.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> values = np.concatenate([rng.normal(10, 1, 500), rng.normal(14, 1, 100)])
    >>> (change,) = Detector().update_many(values)
    >>> change.location, change.kind, change.direction
    (500, 'level', 'up')
    """

    def __init__(
        self,
        window: int = 300,
        *,
        min_window: int | None = None,
        arl0: float | None = None,
        alpha: float | None = None,
        test: Literal["wbar", "wmax", "combined"] = "wbar",
        dependence: Literal["auto", "none"] = "auto",
        season: int | None = None,
        direction: Literal["both", "up", "down"] = "both",
        min_shift: float = 0,
    ) -> None:
        given = window, min_window, arl0, alpha, test, dependence, season, direction, min_shift
        try:
            options, blueprint = _prepare(_backend.backend(), *given)
        except TypeError:
            resolve(given)  # names the option, where the cache could only say that one is unhashable
            raise
        self._assemble(options, blueprint)

    def _assemble(self, options: Options, blueprint: Blueprint) -> None:
        self._options = options
        self._engine = blueprint.build()
        self._screen = Screen(options)
        self._season = Season(options.season) if options.season else None
        self._plain = self._season is None

    def _update(self, x: Value) -> Change | None:
        """``update`` for everything that its compiled shortcut does not take."""
        value = as_value(x)
        with self._engine:
            if self._season:
                self._season.note([value])
                value = self._season.preview_one(value, self._engine.count)
            return self._conclude(self._engine.push(value))

    def _update_many(self, xs: Iterable[Value]) -> list[Change]:
        """``update_many`` for everything that its compiled shortcut does not take."""
        values = as_values(xs)
        with self._engine:
            return self._take(values)

    def _take(self, values: Floats) -> list[Change]:
        """The caller holds the lock."""
        engine, season, changes = self._engine, self._season, []
        while len(values):
            stops = (engine.wake_at, season.due if season else -1)
            room = min((stop - engine.count for stop in stops if stop >= 0), default=len(values))
            batch = values[: min(room, _BATCH_WORK // self._options.window)]
            taken, alarm = engine.push_many(season.preview(batch, engine.count) if season else batch)
            if season:
                season.note(batch[:taken].tolist())
            if change := self._conclude(alarm):
                changes.append(change)
            values = values[taken:]
        return changes

    def _conclude(self, alarm: int) -> Change | None:
        """Do whatever is due after a value. The caller holds the lock."""
        engine, change = self._engine, None
        if alarm:
            change = self._explain()
        elif engine.count == engine.wake_at:
            change = self._screen.review(engine.count - 1, self._window()[0], self._persistence())
        if alarm or engine.count == engine.wake_at:
            engine.wake_at = engine.count + max(4, engine.size // 4) if self._screen.doubt else -1
        if self._season and (alarm or engine.count == self._season.due):
            engine.revalue(self._season.refit(engine.history()[1], engine.count))
        return change

    def _locate(self, persistence: float) -> Finding:
        engine = self._engine
        if engine.learned()[0]:
            return locate(rank_bounds(engine.history()[0][-engine.size :])[:2], engine.ranks(), persistence)
        return locate(engine.ranks(), None, persistence)

    def _explain(self) -> Change | None:
        engine = self._engine
        readings, positions = self._window()
        persistence = self._persistence()
        split, (first, last), kind, direction, evidence = self._locate(persistence)
        before, after = readings[:split], readings[split:]
        location, statistic = int(positions[split]), self._statistic()
        pvalue = self._pvalue(statistic)
        sides, span = (summarise(before), summarise(after)), (int(positions[first]), int(positions[last]))
        change = Change(engine.count - 1, location, statistic, pvalue, kind, direction, *sides, span, engine.limit())
        sure = evidence >= _thresholds.chance_evidence(self._options)
        engine.restart(len(after), not sure)
        if self._season:
            self._season.starts.append(location)
        return self._screen.admit(change, before, after, persistence, sure)

    def _window(self) -> tuple[Floats, Integers]:
        """The window's readings in the data's units, and their positions."""
        values, positions, _ = self._engine.history()
        first = len(values) - self._engine.size
        if self._season:
            values = self._season.without_cycle(positions, self._engine.count)
        return values[first:], positions[first:]

    def _persistence(self) -> float:
        """Roughly how many readings are worth one independent value."""
        coefficients, _, inflation = self._engine.learned()
        return inflation * max(2 / max(1 - sum(coefficients), 0.005) - 1, 1.0)

    def _statistic(self) -> float:
        if self._engine.size < self._options.min_window:
            return math.nan
        return self._engine.statistics()[self._options.test == "wmax"]

    def _pvalue(self, statistic: float) -> float:
        if math.isnan(statistic):
            return math.nan
        untied = _law.as_untied(statistic / self._engine.learned()[2], *self._engine.ties())
        if self._options.test == "wmax":
            return _law.wmax_pvalue(untied, self._engine.size)
        return _law.wbar_pvalue(untied)

    def _warns(self, share: float) -> bool:
        """``warns`` for everything that its compiled shortcut does not settle."""
        if not 0 < share <= 1:
            raise ValueError(f"share must be above 0 and at most 1, got {share!r}")
        with self._engine:
            if self._screen.doubt and self._screen.doubt.alarmed:
                return True
            near = self._engine.verdict(share)
            if not near or (wanted := self._options.direction) == "both":
                return near != 0
            if near == Alarm.SPLITS:
                return self._engine.rises() == (wanted == "up")
            return self._locate(self._persistence()).direction == wanted

    def with_options(self, **changes: Any) -> Self:
        """Return a copy that goes on from here with other options. Giving ``arl0`` drops ``alpha``, and vice versa.

        A new ``window``, ``test``, ``dependence`` or ``season`` empties the window. Positions count on regardless.
        """
        options, old = self.options, self.options
        if changes.get("arl0") is not None or changes.get("alpha") is not None:
            options |= {"arl0": None, "alpha": None}
        if "window" in changes and old["min_window"] == min(old["window"], DEFAULT_MIN_WINDOW):
            options["min_window"] = None
        copy = type(self).__new__(type(self))
        Detector.__init__(copy, **options | changes)
        if all(copy.options[name] == old[name] for name in ("window", "test", "dependence", "season")):
            header, arrays = _storage.unpack(self.to_bytes())
            if copy._options.direction != old["direction"]:
                header["screen"]["doubt"], header["wake_at"] = None, -1
        else:
            header, arrays = _storage.unpack(copy.to_bytes())
            arrays["engine"] = np.array(_storage.flatten(copy._engine.state() | {"count": self.count}), dtype=float)
            if copy._season:
                header["season"]["due"] += self.count
        copy._load(header, arrays)
        return copy

    @property
    def statistic(self) -> float:
        """Wbar of the current window, or Wmax for ``test="wmax"``. NaN until ``min_window`` values."""
        with self._engine:
            return self._statistic()

    @property
    def pvalue(self) -> float:
        """The p-value of ``statistic`` in this window alone, allowing for ties and learned dependence."""
        with self._engine:
            return self._pvalue(self._statistic())

    @property
    def threshold(self) -> float:
        """The value above which ``statistic`` raises an alarm in this window. NaN until ``min_window`` values."""
        with self._engine:
            return self._engine.limit() if self._engine.size >= self._options.min_window else math.nan

    @property
    def learned(self) -> Dependence:
        """The serial dependence that the detector allows for at present."""
        with self._engine:
            return Dependence(*self._engine.learned())

    @property
    def readings(self) -> Floats:
        """A copy of the window's readings, oldest first: the latest values of the current regime."""
        with self._engine:
            return self._window()[0]

    @property
    def count(self) -> int:
        """The number of values passed in, missing ones too."""
        return self._engine.count

    @property
    def oldest(self) -> int:
        """A position that no later change's ``location_range`` precedes: what you keep about earlier values can go."""
        with self._engine:
            doubt = self._screen.doubt
            return min(self._engine.oldest, doubt.change.location_range[0]) if doubt else self._engine.oldest

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that make a detector like this one, with the defaults filled in."""
        return self._options._asdict()

    def to_bytes(self) -> bytes:
        """Save the whole state, in a versioned format that any machine and any later release can read."""
        engine = self._engine
        with engine:
            header = {"options": self.options, "wake_at": engine.wake_at, "screen": self._screen.state()}
            arrays: dict[str, Any] = dict(zip(("values", "positions", "scores"), engine.history(), strict=True))
            arrays["engine"] = np.array(_storage.flatten(engine.state()), dtype=float)
            if engine.learned()[0]:
                arrays["residuals"] = engine.ranked()
            if self._season:
                header["season"], more = self._season.state(engine.count)
                arrays |= more
            return _storage.pack(header, arrays)

    def _load(self, header: dict[str, Any], arrays: dict[str, Any]) -> None:
        ranked = arrays.get("residuals", arrays["values"][-self._options.window :])
        state = _storage.unflatten(arrays["engine"])
        self._engine.load(state, ranked, arrays["values"], arrays["positions"], arrays["scores"])
        self._engine.wake_at = header["wake_at"]
        self._screen.load(header["screen"])
        if self._season:
            self._season.load(header["season"], arrays)

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview) -> Self:
        """Restore a detector from ``to_bytes``. It goes on exactly as the original would have."""
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"expected the bytes from Detector.to_bytes, got {type(data).__name__}")
        detector = cls.__new__(cls)
        detector._restore(bytes(data))
        return detector

    def _restore(self, data: bytes) -> None:
        _backend.backend()  # a wrong CPMONITOR_BACKEND is not the fault of the bytes
        try:
            header, arrays = _storage.unpack(data)
            Detector.__init__(self, **header["options"])
            self._load(header, arrays)
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            raise ValueError(f"cannot restore the detector: {error}") from error

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        default = with_defaults(self._options.window)._asdict()
        shown = [f"window={self._options.window}"]
        shown += [f"{k}={v!r}" for k, v in self.options.items() if v != default[k] and v is not None]
        return f"{type(self).__name__}({', '.join(shown)})"


if _backend.native:
    _backend.native.own_methods(Detector)
