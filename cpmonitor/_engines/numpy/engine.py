"""The NumPy engine. ``cpmonitor._engines.interface.Engine`` describes its methods."""

import dataclasses
import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpmonitor._common.values import Floats, Integers
from cpmonitor._engines import fitted
from cpmonitor._engines.interface import Alarm, Plan, ThresholdRule
from cpmonitor._engines.numpy import learn_dependence
from cpmonitor._engines.numpy.stream import Reading, State, Stream
from cpmonitor._engines.sizes import RESTART


class NumpyEngineFactory:
    def __init__(self, plan: Plan, alternatives: Floats | None) -> None:
        self._plan, self._alternatives = plan, alternatives
        self._harmonic = np.concatenate(([0.0], np.cumsum(1 / np.arange(1, plan["size"] + 1))))

    def build(self) -> "NumpyEngine":
        return NumpyEngine(Stream(self._plan, self._alternatives), self._harmonic)


class NumpyEngine:
    def __init__(self, stream: Stream, harmonic: Floats) -> None:
        self._stream, self._plan, self._harmonic = stream, stream.plan, harmonic
        self._lock = threading.Lock()
        self._search: Any = None
        self.wake_at = -1

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, kind: Any, error: Any, traceback: Any, /) -> None:
        self._lock.release()

    @property
    def count(self) -> int:
        return self._stream.state.count

    @property
    def size(self) -> int:
        return len(self._stream.window.x)

    @property
    def oldest(self) -> int:
        return self._stream.history[0].position if self._stream.history else self.count

    def push(self, x: float, plain: float) -> int:
        state = self._stream.state
        state.count += 1
        if math.isnan(x) or (self._plan["learns"] and not state.hold.admits(x)):
            return Alarm.QUIET
        alarm, search = self._test_reading(x), self._search
        if not search:
            return alarm
        search.persistence, search.stride = self.persistence(), state.hold.stride
        found: int = search.take(plain, state.count - 1, alarm, self.size)
        if found & RESTART:
            self.restart(min(search.past.count - search.cut, self.size // 2), True)
        return found & ~RESTART

    def attach(self, search: Any) -> None:
        self._search = search

    def persistence(self) -> float:
        state, gain = self._stream.state, 1.0
        for coefficient in state.filter.coefficient[: state.filter.order]:
            gain -= coefficient
        return state.inflation * max(2 / max(gain, fitted.LEAST_DECORRELATION) - 1, 1.0)

    def _test_reading(self, x: float) -> int:
        stream, state, learns = self._stream, self._stream.state, self._plan["learns"]
        if state.carried and self.size == self._plan["size"]:
            state.carried -= 1
        stream.history.append(Reading(x, state.count - 1))
        stream.enter(stream.history[-1])
        if learns:
            state.fresh += 1
            state.countdown -= 1
            if not state.countdown:
                learn_dependence.update(stream, at_alarm=False)
        alarm = self.verdict(1)
        if not alarm or not learns:
            return alarm
        learn_dependence.update(stream, at_alarm=True)
        return self.verdict(1)

    def push_many(self, xs: Floats, plain: Floats) -> tuple[int, int]:
        for taken, (x, same) in enumerate(zip(xs, plain, strict=True), 1):
            if alarm := self.push(float(x), float(same)):
                return taken, alarm
        return len(xs), Alarm.QUIET

    def verdict(self, share: float) -> Alarm:
        if self.size < self._plan["min_size"] or not (statistic := self.statistics()[self._plan["wmax"]]):
            return Alarm.QUIET
        if statistic > share * self.limit():
            return Alarm.SPLITS
        if self._plan["ratios"]:
            limit = self._ratio_limit()
            if math.log(self._stream.state.ratios.sum()) > limit - (1 - share) * min(
                limit / 2, fitted.RATIO_WARNING_RANGE
            ):
                return Alarm.RATIOS
        return Alarm.QUIET

    def rises(self) -> bool:
        window, n = self._stream.window, self.size
        sums, c = (n - window.below - window.up_to).cumsum()[:-1].astype(float), np.arange(1, n)
        scores = sums * sums / (c * (n - c))
        return bool(sums[(scores >= scores.max() * (1 - 1e-9)).argmax()] > 0)

    def _untied_limit(self, rule: ThresholdRule) -> float:
        state = self._stream.state
        limit = max(rule["base"] - rule["per_stride"] * math.log(state.hold.stride), rule["base"] / 2)
        if state.carried:
            limit += rule["per_carried"] * min(1, math.sqrt(4 * state.carried / self.size))
        return limit + rule["per_growth"] * float(self._harmonic[-1] - self._harmonic[self.size])

    def _ratio_limit(self) -> float:
        rule, state, variety = self._plan["ratio_rule"], self._stream.state, self.ties()[0]
        enough_events = min(max(variety * self.size / 3 - fitted.FEWEST_EVENTS, 0) / fitted.EVENTS_RAMP, 1)
        invisible = fitted.HIDDEN_EARLY_WEIGHT * min(
            fitted.HIDDEN_EARLY_SLOPE * (1 - variety), 1
        ) + fitted.HIDDEN_LATE_WEIGHT * math.pow(1 - variety, rule["rare_power"])
        relief = rule["rare"] * invisible * enough_events
        factor = max(1, state.inflation, state.spread_inflation)
        return (self._untied_limit(rule) - relief) * max(
            1 + fitted.RATIO_INFLATION_SHARE * (factor - 1), factor - fitted.RATIO_INFLATION_DISCOUNT
        )

    def limit(self) -> float:
        limit, (variety, width) = self._untied_limit(self._plan["rank_rule"]), self.ties()
        if 0 < variety < 1:
            limit = variety * max(1 / 6 + (limit - 1 / 6) * width, fitted.LEAST_WIDTH * limit)
        return limit * self._stream.state.inflation

    def ties(self) -> tuple[float, float]:
        rule, (variety, width) = self._plan["rank_rule"], self._stream.window.ties()
        if 0 < variety < 1:
            rarity = (
                max(1 / variety - fitted.WMAX_RARITY_START, 0) if self._plan["wmax"] else (1 / variety - 1) / self.size
            )
            width += rule["rare"] * rarity ** rule["rare_power"]
        return variety, width

    def restart(self, keep: int, by_chance: bool) -> None:
        stream, state = self._stream, self._stream.state
        if self._plan["learns"]:
            learn_dependence.commit(stream, state.fresh)
            for sums in (state.readings, *state.ranks):
                sums.weight = 0.0
            state.countdown = fitted.FIRST_WAIT
        stream.keep(list(stream.history)[-keep:])
        state.carried = keep if by_chance else 0
        if math.isfinite(total := sum(reading.value for reading in stream.history)):
            state.filter.level = total / keep
        stream.replay()

    def revalue(self, values: Floats) -> None:
        for reading, value in zip(self._stream.history, values.tolist(), strict=True):
            reading.value = value
        self._stream.replay()

    def statistics(self) -> tuple[float, float]:
        return self._stream.window.statistics()

    def learned(self) -> tuple[tuple[float, ...], float, float]:
        state = self._stream.state
        return tuple(state.filter.coefficient[: state.filter.order]), state.hold.stride, state.inflation

    def ranked(self) -> Floats:
        return self._stream.window.x.copy()

    def ranks(self) -> tuple[Integers, Integers]:
        return self._stream.window.below, self._stream.window.up_to

    def history(self) -> tuple[Floats, Integers, NDArray[np.int16]]:
        history = self._stream.history
        return (
            np.array([reading.value for reading in history], np.float64),
            np.array([reading.position for reading in history], np.int64),
            np.array([reading.score for reading in history], np.int16),
        )

    def state(self) -> dict[str, Any]:
        return dataclasses.asdict(self._stream.state) | {"ratios": self._stream.state.ratios.tolist()}

    def load(
        self, state: dict[str, Any], ranked: Floats, values: Floats, positions: Integers, scores: NDArray[np.int16]
    ) -> None:
        self._stream.state = State.from_dict(state)
        columns = zip(values.tolist(), positions.tolist(), scores.tolist(), strict=True)
        self._stream.keep([Reading(*fields) for fields in columns])
        self._stream.window.fill(ranked)
