"""The history's rings against the same figures from all the readings at once."""

import numpy as np
import pytest

from benchmarks import streams
from cpmonitor._engines.sizes import BLOCK, BLOCKS, FENCE, LARGEST, LEVEL, MEDIAN, POSITION, SPREAD
from cpmonitor._online.history import stretches
from cpmonitor._online.horizon.search import Search

NOISES = {
    "normal": streams.normal,
    "Cauchy": streams.CONTINUOUS["Cauchy"],
    "counts": streams.poisson(2),
    "rare flags": streams.bernoulli(0.02),
    "constant": lambda rng, n: np.full(n, 7.0),
}


def history_of(values, horizon=76_800):
    """Every third position is a reading's, as if the others were missing."""
    search = Search(300, horizon, 1e4, 2)
    for at, value in enumerate(values.tolist()):
        search.take(value, 3 * at, 0, 0)
    return search.past


def in_blocks(values):
    return values[: len(values) // BLOCK * BLOCK].reshape(-1, BLOCK)


def pulled_in(rows):
    low, high = np.sort(rows)[:, [2, 5]].T[:, :, None]
    room = np.where(high > low, FENCE * (high - low), np.inf)
    return np.clip(rows, low - room, high + room)


def brute_tiers(values, tiers):
    found = [{POSITION: 3 * np.arange(len(values)), LEVEL: values}]
    for _ in range(1, tiers):
        below = {column: in_blocks(figures) for column, figures in found[-1].items()}
        levels = pulled_in(below[LEVEL])
        spreads = np.sqrt((pulled_in(below[SPREAD]) ** 2).mean(1)) if SPREAD in below else levels.std(1, ddof=1)
        medians = np.median(below.get(MEDIAN, below[LEVEL]), 1)
        found.append({POSITION: below[POSITION][:, 0], LEVEL: levels.mean(1), SPREAD: spreads, MEDIAN: medians})
    return found


@pytest.mark.parametrize("n", [512, 1283, 11_111])
@pytest.mark.parametrize("name", NOISES)
def test_every_block_has_the_figures_of_its_readings(name, n):
    values = NOISES[name](np.random.default_rng(n), n)
    past = history_of(values)
    assert past.tiers == 4
    for tier, columns in enumerate(brute_tiers(values, past.tiers)):
        for column, expected in columns.items():
            assert stretches.blocks(past, tier, column, 0, n) == pytest.approx(expected[-BLOCKS:], abs=1e-12)


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_squares_neither_overflow_nor_vanish(unit):
    values = np.random.default_rng(0).normal(size=1024)
    assert stretches.blocks(history_of(unit * values), 2, SPREAD, 0, 1024) / unit == pytest.approx(
        brute_tiers(values, 3)[2][SPREAD]
    )


def test_infinite_readings_leave_the_blocks_finite_and_come_back():
    values = np.random.default_rng(0).choice([np.inf, -np.inf, 1e308, 0.0], 2000)
    past = history_of(values)
    assert np.abs(past.array).max() <= 2 * LARGEST
    assert stretches.readings(past, 1900, 2000).tolist() == np.where(values == 1e308, np.inf, values)[1900:].tolist()


def test_the_range_leaves_out_the_latest_readings_and_the_gauge_is_the_least_step():
    values = 0.25 * np.random.default_rng(0).poisson(20, 1000)
    past = history_of(np.append(values, [100.0] * 6))
    assert (past.lowest, past.highest, past.gauge) == (values.min(), values.max(), 0.25)


@pytest.mark.parametrize("horizon", [400, 3000, 76_800])
def test_a_reading_has_a_position_that_is_near_and_known_in_advance(horizon):
    n = 20_000
    past = history_of(np.random.default_rng(0).normal(size=n), horizon)
    known = set(stretches.positions(past).tolist())
    for reading in range(max(n - horizon, 0), n, 7):
        position, age = stretches.position(past, reading), n - reading
        assert position in known
        assert abs(position / 3 - reading) <= (age / BLOCK if age > BLOCKS else 0)


@pytest.mark.parametrize("length", [100, 1024, 8192])
def test_the_figures_of_a_stretch_are_near_those_of_its_readings(length):
    values = np.random.default_rng(0).normal(10, 2, 16_384)
    found, part = stretches.summary(history_of(values), 16_384 - length, 16_384), values[-length:]
    assert found.n == length
    assert (found.mean, found.median, found.spread) == pytest.approx(
        (part.mean(), np.median(part), part.std()), abs=0.1
    )
