"""The streaming detector."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal, Self

import numpy as np

from cpmonitor._common.change import Change, Dependence, consistent_with_summaries
from cpmonitor._common.options import DEFAULT_MIN_WINDOW, Options, default_horizon, resolve, with_defaults
from cpmonitor._common.values import Floats, Value, as_value, as_values
from cpmonitor._engines import backends
from cpmonitor._engines.interface import Alarm, EngineFactory
from cpmonitor._engines.sizes import JUMP, SLOW
from cpmonitor._online import storage, stored_horizon, thresholds
from cpmonitor._online.history import stretches
from cpmonitor._online.horizon.fitted import RUN
from cpmonitor._online.horizon.tracker import HorizonTracker
from cpmonitor._online.possible_locations import Locations
from cpmonitor._online.priming import Primed, counted, with_counted_positions
from cpmonitor._online.report_filter import ReportFilter
from cpmonitor._online.season import Season
from cpmonitor._online.window_view import WindowView

#: Slots × values that the kernel gets at once: about 0.1 s, after which Ctrl-C is noticed.
_BATCH_WORK = 1 << 28
_CHANGES = Alarm.SPLITS | Alarm.RATIOS | JUMP | SLOW


@functools.lru_cache(maxsize=256, typed=True)
def _prepare(backend: str, *given: Any) -> tuple[Options, EngineFactory]:
    options = resolve(given)
    return options, backends.engine_factory(thresholds.plan(options), backend)


class Detector(backends.DetectorBase):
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
        The least change to report: a shift in level in the data's units; a percentage of the level before, such as
        "5%"; "auto", which is a ``size`` of 1; or a list of these, all of which must be reached.
    horizon
        How many values back it compares, to find slow changes, jumps and drifts, and to tell them from wander.
        By default 256 windows, or 0 with ``alpha``. 0 is the window alone.
    spikes
        Also report single values far beyond the stream's own extremes, with ``kind="spike"``.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> values = np.concatenate([rng.normal(10, 1, 500), rng.normal(14, 1, 100)])
    >>> (change,) = Detector().update_many(values)
    >>> change.location, change.kind, change.direction
    (500, 'level', 'up')
    """

    #: Follows the stream beyond the window, if there is a horizon.
    _tracker: HorizonTracker | None = None
    _primed: Primed = ()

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
        min_shift: float | str | Sequence[float | str] = 0,
        horizon: int | None = None,
        spikes: bool = False,
    ) -> None:
        least = tuple(min_shift) if isinstance(min_shift, list) else min_shift
        given = window, min_window, arl0, alpha, test, dependence, season, direction, least, horizon, spikes
        try:
            options, factory = _prepare(backends.backend(), *given)
        except TypeError:
            resolve(given)  # names the option, where the cache could only say that one is unhashable
            raise
        self._assemble(options, factory)

    def _assemble(self, options: Options, factory: EngineFactory) -> None:
        self._options = options
        self._engine = factory.build()
        self._report_filter = ReportFilter(options)
        if options.looks_back:
            self._tracker = HorizonTracker(options, self._report_filter)
            self._engine.attach(self._tracker.search)
        self._season = Season(options.season, options.looks_back) if options.season else None
        self._cycle = self._season and self._season.cycle

    def prime(self, values: Iterable[Value]) -> None:
        """Learn from values that are known to be good. They raise no alarm, and positions do not advance.

        A stream that differs from them then alarms from its first values. A ``season`` goes on from their phase.
        """
        good = as_values(values)
        with self._engine:
            start = self._engine.count
            self._push_all(good)
            self._primed = (*self._primed, (start, len(good))) if len(good) else self._primed
            self._drop_open_changes()

    def _drop_open_changes(self) -> None:
        self._report_filter.unconfirmed, self._engine.wake_at = None, -1
        if tracker := self._tracker:
            tracker.waiting, tracker.undecided, tracker.drift = [], None, None
            tracker.search.past.slope, tracker.search.due = 0.0, -1

    def _update(self, x: Value) -> Change | None:
        """``update`` for everything that its compiled shortcut does not take."""
        value = plain = as_value(x)
        with self._engine:
            if self._season:
                value, plain = self._season.cycle.take(value, self._engine.count), self._season.cycle.plain
            return self._handle_stop(self._engine.push(value, plain))

    def _update_many(self, xs: Iterable[Value]) -> list[Change]:
        """``update_many`` for everything that its compiled shortcut does not take."""
        values = as_values(xs)
        with self._engine:
            return self._push_all(values)

    def _push_all(self, values: Floats) -> list[Change]:
        """Give values to the engine, and handle each stop that it makes. The caller holds the lock."""
        engine, season, changes = self._engine, self._season, []
        while len(values):
            stops = (engine.wake_at, season.cycle.due if season else -1)
            room = min((stop - engine.count for stop in stops if stop >= 0), default=len(values))
            batch = values[: min(room, _BATCH_WORK // self._options.window)]
            taken, alarm = engine.push_many(*season.adjust(batch, engine.count) if season else (batch, batch))
            if season:
                season.record(batch[:taken].tolist())
            if change := self._handle_stop(alarm):
                changes.append(change)
            values = values[taken:]
        return changes

    def _handle_stop(self, alarm: int) -> Change | None:
        """Do whatever is due after a value. The caller holds the lock."""
        engine, window, change = self._engine, self._window(), None
        alarmed, woken = alarm & _CHANGES, engine.count == engine.wake_at
        if woken and not alarmed and self._report_filter.unconfirmed:
            change = self._report_filter.measure_again(window.position, window.readings()[0], window.persistence())
        unconfirmed = self._report_filter.unconfirmed
        if self._tracker:
            change = self._tracker.take(window, alarm, change)
        elif alarmed:
            change = self._report_filter.filter(*window.explain(alarm))
        if alarmed or woken or self._report_filter.unconfirmed is not unconfirmed:
            engine.wake_at = engine.count + max(4, engine.size // 4) if self._report_filter.unconfirmed else -1
        if self._tracker and self._tracker.waiting:
            engine.wake_at = engine.count + 1
        if self._season and engine.count == self._season.cycle.due:
            engine.revalue(self._season.refit(engine.history()[1], engine.count))
        if change and self._primed:
            change = with_counted_positions(change, self._primed)
        return change and consistent_with_summaries(change, self._options.direction == "both")

    def _window(self) -> WindowView:
        return WindowView(self._engine, self._season, self._options)

    def _warns(self, share: float) -> bool:
        """``warns`` for everything that its compiled shortcut does not settle."""
        if not 0 < share <= 1:
            raise ValueError(f"share must be above 0 and at most 1, got {share!r}")
        with self._engine:
            if self._report_filter.unconfirmed and self._report_filter.unconfirmed.alarmed:
                return True
            if self._tracker and self._warns_beyond_window(self._tracker, share):
                return True
            near = self._engine.verdict(share)
            if not near or (wanted := self._options.direction) == "both":
                return near != 0
            if near == Alarm.SPLITS:
                return self._engine.rises() == (wanted == "up")
            return self._window().locate().direction == wanted

    def _warns_beyond_window(self, tracker: HorizonTracker, share: float) -> bool:
        """Whether a reported drift goes on, a jump may have begun, or a slow change is near its limit."""
        drift, search, sign = tracker.drift, tracker.search, {"both": 0, "up": 1, "down": -1}[self._options.direction]
        # A run of far values may be about to prove a jump, unless they are common, as a coin's are.
        rare = search.past.highest - search.past.lowest >= 3 * search.ordinary.noise
        rare &= search.past.count - search.start >= self._options.min_window
        run = rare * (sign * search.run if sign else abs(search.run))
        if (drift and drift.confirmed and drift.reported_distance) or run >= share * RUN < RUN:
            return True
        near = sign * search.warning if sign else abs(search.warning)
        return near > (1 + share) / 2 and not self._options.min_shift

    def with_options(self, **changes: Any) -> Self:
        """Return a copy that goes on from here with other options. Giving ``arl0`` drops ``alpha``, and vice versa.

        A new ``window``, ``test``, ``dependence`` or ``season`` empties the window. Positions count on regardless.
        A much longer ``horizon`` empties the history beyond the window.
        """
        options, old = self.options, self.options
        if changes.get("arl0") is not None or changes.get("alpha") is not None:
            options |= {"arl0": None, "alpha": None}
        if "window" in changes and old["min_window"] == min(old["window"], DEFAULT_MIN_WINDOW):
            options["min_window"] = None
        if "horizon" not in changes and old["horizon"] == default_horizon(old["window"], old["alpha"]):
            options["horizon"] = None
        copy = type(self).__new__(type(self))
        Detector.__init__(copy, **options | changes)
        if all(copy.options[name] == old[name] for name in ("window", "test", "dependence", "season")):
            header, arrays = storage.unpack(self.to_bytes())
        else:
            header, arrays = storage.unpack(copy.to_bytes())
            arrays["engine"] = np.array(storage.flatten(copy._engine.state() | {"count": self.count}), dtype=float)
            if copy._season:
                header["season"]["due"] += self.count
        copy._load(header, arrays)
        if copy._options.direction != old["direction"]:
            copy._drop_open_changes()
        return copy

    @property
    def statistic(self) -> float:
        """Wbar of the current window, or Wmax for ``test="wmax"``. NaN until ``min_window`` values."""
        with self._engine:
            return self._window().statistic()

    @property
    def pvalue(self) -> float:
        """The p-value of ``statistic`` in this window alone, allowing for ties and learned dependence."""
        with self._engine:
            window = self._window()
            return window.pvalue(window.statistic())

    @property
    def threshold(self) -> float:
        """The value above which ``statistic`` raises an alarm in this window. NaN until ``min_window`` values."""
        with self._engine:
            return self._engine.limit() if self._engine.size >= self._options.min_window else math.nan

    @property
    def learned(self) -> Dependence:
        """The serial dependence and the wander that the detector allows for at present."""
        with self._engine:
            least = self._tracker.least_shift(self._window()) if self._tracker else 0.0
            return Dependence(*self._engine.learned(), least > 0, least)

    @property
    def readings(self) -> Floats:
        """A copy of the window's readings, oldest first: the latest values of the current regime."""
        with self._engine:
            return self._window().readings()[0]

    @property
    def count(self) -> int:
        """The number of values passed in, missing ones too."""
        return int(counted(self._engine.count, self._primed)) if self._primed else self._engine.count

    @property
    def oldest(self) -> int:
        """A position that no later change's ``location_range`` precedes: what you keep about earlier values can go."""
        wanted = self._possible_locations()
        return int(wanted.earlier.min(initial=wanted.first))

    def _possible_locations(self) -> Locations:
        with self._engine:
            unconfirmed, first = self._report_filter.unconfirmed, self._engine.oldest
            first = min(first, unconfirmed.change.location_range[0]) if unconfirmed else first
            places = np.empty(0, np.int64)
            if tracker := self._tracker:
                changes = tracker.waiting + [part.change for part in (tracker.undecided, tracker.drift) if part]
                held = [at for one in changes for at in (one.location, *one.location_range)]
                places = np.sort(np.append(stretches.positions(tracker.search.past), np.array(held, np.int64)))
        if self._primed:
            first, places = int(counted(first, self._primed)), counted(places, self._primed)
        cut = places.searchsorted(first)
        return Locations(first, places[:cut], places[cut:])

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that make a detector like this one, with the defaults filled in."""
        return self._options.keywords()

    def to_bytes(self) -> bytes:
        """Save the whole state, in a versioned format that any machine and any later release can read."""
        engine = self._engine
        with engine:
            header = {"options": self.options, "wake_at": engine.wake_at, "screen": self._report_filter.state()}
            arrays: dict[str, Any] = dict(zip(("values", "positions", "scores"), engine.history(), strict=True))
            arrays["engine"] = np.array(storage.flatten(engine.state()), dtype=float)
            if engine.learned()[0]:
                arrays["residuals"] = engine.ranked()
            if self._season:
                header["season"], more = self._season.state(engine.count)
                arrays |= more
            header |= {"primed": self._primed} if self._primed else {}
            if self._tracker:
                header["tracker"], more = stored_horizon.save(self._tracker)
                arrays |= more
            return storage.pack(header, arrays)

    def _load(self, header: dict[str, Any], arrays: dict[str, Any]) -> None:
        ranked = arrays.get("residuals", arrays["values"][-self._options.window :])
        state = storage.unflatten(arrays["engine"])
        self._engine.load(state, ranked, arrays["values"], arrays["positions"], arrays["scores"])
        self._engine.wake_at = header["wake_at"]
        if "primed" in header:
            self._primed = tuple((int(start), int(length)) for start, length in header["primed"])
        self._report_filter.load(header["screen"])
        if self._season:
            self._season.load(header["season"], arrays)
        if not (tracker := self._tracker):
            return
        saved = header.get("tracker") or {}
        if saved.get("tiers", 0) >= tracker.search.past.tiers:
            stored_horizon.load(tracker, saved, arrays)
        elif "restless" in saved:
            stored_horizon.load_version_2(tracker, saved, arrays["history"])
            self._engine.wake_at = self._engine.count + 1 if tracker.waiting else self._engine.wake_at
        else:
            stored_horizon.begin_with(tracker, *self._window().regime())

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview) -> Self:
        """Restore a detector from ``to_bytes``. It goes on exactly as the original would have."""
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"expected the bytes from Detector.to_bytes, got {type(data).__name__}")
        detector = cls.__new__(cls)
        detector._restore(bytes(data))
        return detector

    def _restore(self, data: bytes) -> None:
        backends.backend()  # a wrong CPMONITOR_BACKEND is not the fault of the bytes
        try:
            header, arrays = storage.unpack(data)
            Detector.__init__(self, **header["options"])
            self._load(header, arrays)
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            raise ValueError(f"cannot restore the detector: {error}") from error

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        default = with_defaults(self._options.window).keywords()
        default["horizon"] = default_horizon(self._options.window, self._options.alpha)
        shown = [f"window={self._options.window}"]
        shown += [f"{k}={v!r}" for k, v in self.options.items() if v != default[k] and v is not None]
        return f"{type(self).__name__}({', '.join(shown)})"


if backends.native:
    backends.native.copy_methods_to(Detector)
