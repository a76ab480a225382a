"""The seeded inputs on which a move is judged.

A probe is plain data, so it is drawn once and every move's process inherits it. A probe of ``DETECTOR`` costs a few
milliseconds and one of ``MEASURES`` a few dozen; each is paid twice for every number.
"""

from collections.abc import Callable, Iterator
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks import delay, labelled_series, real_series, streams
from benchmarks.ablation.outcomes import DETECTOR, JOINT, MEASURES, SEGMENT, Probe
from benchmarks.measures import DAY, START, causes, lots, requests, switching_sizes
from benchmarks.streams import Series, Stream, arma, bernoulli, held, normal, poisson, rounded

TESTS = delay.TESTS
TIED = [*streams.TIED.values(), *streams.RARE.values()]
#: Beside those of ``streams``: what only the filter's and the hold's limits tell apart.
DEPENDENT: list[Stream] = [
    *streams.DEPENDENT.values(),
    *streams.AWKWARD.values(),
    arma([-0.9]),
    arma([0.999]),
    arma([1.6, -0.8]),
    arma([0, 0, 0, 0, 0, 0.6]),
    arma([0.95], [-0.8]),
    arma([], [1] * 9),  # a moving average
    rounded(arma([0.7]), 2),
    rounded(arma([0.99]), 1.5),
    held(normal, 20),
    held(rounded(normal, 0.1), 3),
    lambda rng, n: np.repeat(normal(rng, n), rng.choice([4, 5], n, p=[0.88, 0.12]))[:n],  # polled with jitter
    lambda rng, n: rounded(normal, 0.2)(rng, n + 1)[np.cumsum(rng.random(n) < 0.7)],  # now and then stale
    lambda rng, n: np.sin(np.arange(n) / rng.uniform(3, 40)) + rng.normal(0, 0.01, n),  # a smooth cycle
]
WANDERING: list[Stream] = [*streams.OUT_OF_SCOPE.values(), *(stream for stream, _ in real_series.JUMPS.values())]
EVERY_KIND = [*streams.CONTINUOUS.values(), *TIED, *DEPENDENT, *WANDERING]
OPTIONS: list[dict[str, Any]] = [
    {"window": 20, "arl0": 100},
    {"window": 50, "arl0": 300, "horizon": 0},
    {"window": 100, "arl0": 700},
    {"window": 300, "arl0": 200, "min_window": 100},
    {"window": 1500, "arl0": 2000},
    {"arl0": 10**6},
    {"arl0": 10**9, "window": 500},
    {"alpha": 0.001},
    {"alpha": 0.01, "window": 60},
    {"direction": "up", "arl0": 1000},
    {"direction": "down", "window": 100},
    {"dependence": "none", "arl0": 1000},
    {"spikes": True},
]


def _stepped(rng: Generator, stream: Stream, n: int, at: int, size: float) -> Series:
    """The size is in standard deviations of the stream. A gauge's steps are kept, and so are its ties."""
    values = stream(rng, n)
    gauge = np.diff(np.unique(values)).min(initial=1)
    return values + np.ceil(size * values.std() / gauge) * gauge * rng.choice([-1, 1]) * (np.arange(n) >= at)


def _joined(rng: Generator, *parts: tuple[Stream, int]) -> Series:
    return np.concatenate([stream(rng, n) for stream, n in parts])


def _steady(rng: Generator) -> Iterator[Probe]:
    for group, kinds, n in (("independent", [normal] * 4, 8000), ("tied", TIED, 4000)):
        for stream, test in product(kinds, TESTS):
            yield Probe(DETECTOR, stream(rng, n), {"test": test, "arl0": 1000}, f"false alarms, {group}")
    for stream, test in zip(DEPENDENT, cycle(rng.permutation(TESTS).tolist())):
        yield Probe(DETECTOR, stream(rng, 10_000), {"test": test, "arl0": 2000}, "false alarms, dependent")
    for stream, test in product(DEPENDENT, TESTS):
        yield Probe(DETECTOR, stream(rng, 400), {"test": test}, "false alarms, young", looks=20)
    for stream in WANDERING:
        yield Probe(DETECTOR, stream(rng, 15_000), {}, "false alarms, wandering")


def _changes(rng: Generator) -> Iterator[Probe]:
    for scenario, test, _ in product(delay.SCENARIOS.values(), TESTS, range(5)):
        values = _joined(rng, (scenario.before, 300), (scenario.after, 300))
        yield Probe(DETECTOR, values, {"test": test}, "delay, independent", (300,))
    for stream, at in product(DEPENDENT, (50, 150, 1000)):
        values, options = _stepped(rng, stream, at + 200, at, 2.5), {"test": TESTS[rng.integers(3)]}
        yield Probe(DETECTOR, values, options, "delay, dependent", (at,))
    for draw in real_series.SLOW.values():
        values = draw(rng, np.maximum(np.arange(18_000.0) - 10_000, 0))
        yield Probe(DETECTOR, values, {"arl0": 10**6}, "delay, slow", (10_000,))
    for slope, length in product((0.003, 0.02, 0.1, 0.5), (15, 40, 300, 4000)):
        values = rng.normal(slope * np.clip(np.arange(length + 1200) - 600, 0, length))
        yield Probe(DETECTOR, values, {}, "alerts, ramps")
    # Kinds that are close calls: a new tail, a floor, and a large step among spikes.
    for test, _ in product(TESTS, range(6)):
        tail = np.where(rng.random(300) < rng.uniform(0.1, 0.4), rng.normal(4, 1, 300), normal(rng, 300))
        for after in (tail, np.maximum(normal(rng, 300), rng.normal(-0.5, 0.1, 300)), rng.normal(5, 1, 30)):
            before = normal(rng, 200) + 9 * (rng.random(200) < 0.02)
            yield Probe(DETECTOR, np.concatenate((before, after)), {"test": test})


def _options(rng: Generator) -> Iterator[Probe]:
    for options, test in product(OPTIONS, TESTS):
        for kinds in (TIED, DEPENDENT, [normal, streams.student(3)]):
            values = _stepped(rng, kinds[rng.integers(len(kinds))], 900, 600, 1.5)
            yield Probe(DETECTOR, values, options | {"test": test}, looks=8)
    for test, direction in product(TESTS, ("both", "up")):
        for arl0 in (1000, 10**6):  # a warning at every value on the way to an alarm
            options = {"test": test, "direction": direction, "arl0": arl0}
            yield Probe(DETECTOR, _stepped(rng, normal, 300, 200, 1), options, looks=150)
    for least, size, test in product((0.5, 1.5, "10%", "auto"), (0.7, 1.2, 2, 4), ("wbar", "combined")):
        yield Probe(DETECTOR, 10 + _stepped(rng, normal, 700, 300, size), {"min_shift": least, "test": test})
    for options, _ in product(({"min_shift": 0.3}, {"direction": "up"}), range(10)):  # a shift behind another change
        values = np.concatenate((normal(rng, 300), rng.normal(rng.uniform(0.5, 3), rng.choice([0.2, 4]), 200)))
        yield Probe(DETECTOR, values, options | {"test": "combined"})
    for (direction, mean, spread), _ in product(
        (("up", 0.7, 0.02), ("down", -3, 6)), range(8)
    ):  # and behind a quick one
        values = np.concatenate((normal(rng, 300), rng.normal(mean, spread, 100)))
        yield Probe(DETECTOR, values, {"direction": direction, "test": "combined", "arl0": 1000})
    for test in TESTS:
        yield Probe(DETECTOR, real_series.sine(rng, 1500) + 2 * (np.arange(1500) > 900), {"season": 100, "test": test})
    for stream in (normal, arma([0.8]), streams.CONTINUOUS["lognormal"], poisson(3)):
        values = stream(rng, 5000) + (rng.random(5000) < 0.003) * rng.uniform(3, 30, 5000)
        yield Probe(DETECTOR, values, {"spikes": True})
    for test in TESTS:  # a window on either side of being too short, which is logged
        for window in (10, 14, 20, 28):
            yield Probe(DETECTOR, _stepped(rng, normal, 100, 60, 5), {"test": test, "window": window, "arl0": 10**5})


def _regimes(rng: Generator) -> Iterator[Probe]:
    """Streams whose dependence comes or goes."""
    for settling, height in product((10, 40, 150), (5, 30, 300)):
        for stream in (normal, arma([0.6]), rounded(normal, 1.5)):
            values = _stepped(rng, stream, 1300, 1000, 3) + np.round(height * np.exp(-np.arange(1300) / settling))
            yield Probe(DETECTOR, values, {}, "delay, after a warm-up", (1000,))
    for _ in range(60):
        parts = [(EVERY_KIND[at], rng.integers(60, 700)) for at in rng.integers(len(EVERY_KIND), size=3)]
        yield Probe(DETECTOR, _joined(rng, *parts), {"test": TESTS[rng.integers(3)], "arl0": 2000})
    for length, stream in product((20, 70, 200), (bernoulli(0), bernoulli(0.02), normal)):  # square waves
        yield Probe(DETECTOR, stream(rng, 1200) + 8 * (np.arange(1200) // length % 2), {})
    for stream in DEPENDENT[::3]:  # stuck, and then at another constant
        yield Probe(DETECTOR, np.concatenate((stream(rng, 400), np.repeat([9.0, 12.0, 9.0], 300))), {})


def _real(folder: Path) -> Iterator[Probe]:
    for values, labels in labelled_series.round_trip_times(folder / "rtt").values():
        yield Probe(DETECTOR, values, {}, "F1, rtt", tuple(labels))
    for values, marked in labelled_series.real_nab(folder / "nab").values():
        yield Probe(DETECTOR, values, {}, "unlabelled alarms, NAB", tuple(np.flatnonzero(marked).tolist()))


def _measured(
    columns: dict[str, Any], measure: str, figure: str = "", at: int = 0, seconds: Any = None, **options: Any
) -> Probe:
    times = {} if seconds is None else {"time": START + (1000 * seconds).astype("m8[ms]")}
    return Probe(MEASURES, columns | times, options | {"measures": {"m": measure}}, figure, (at,))


def _lots(rng: Generator) -> Iterator[Probe]:
    for variation, run in ((0, 20), (0.3, 100)):
        columns = lots(rng, switching_sizes(rng, 800, run), 0.02, variation)
        yield _measured(columns, "rate(k, n)", "false alarms, measures", arl0=200)
    # From large lots that hardly vary to small ones that vary wildly, so that every variance is the best somewhere.
    for size, variation in ((10**6, 0.012), (10**5, 0.04), (10**4, 0.12), (2000, 0.5), (1000, 1.2), (1000, 2.6)):
        variation *= rng.uniform(0.8, 1.25)
        columns = lots(
            rng, rng.integers(size // 8, size, 200), np.repeat([0.02, 0.02 + 0.03 * variation], 100), variation
        )
        yield _measured(columns, "rate(k, n)", "delay, measures", 100)
    # Faults that come in bursts; and lots that calm down, so that earlier ones must be overruled.
    bursts = lots(rng, np.full(400, 20_000), np.repeat([0.002, 0.03], [300, 100]), 4)
    yield _measured(bursts, "rate(k, n)", "delay, measures", 300)
    rates = np.concatenate((rng.gamma(25, 0.02 / 25, 350), np.repeat([0.02, 0.023], [400, 100])))
    yield _measured(
        lots(rng, np.repeat([5000, 600], [350, 500]), rates), "rate(k, n)", "delay, measures", 750, arl0=300
    )
    for rate, factor, at in ((0.0002, 30, 2400), (0.001, 8, 300), (0.0001, 60, 100)):
        columns = lots(rng, np.full(at + 100, 80), np.repeat([rate, factor * rate], [at, 100]))
        yield _measured(columns, "rate(k, n)", "delay, measures", at)
    for length in (25, 50):
        rates = 0.02 + 0.0004 * np.clip(np.arange(250) - 150, 0, length * 2) * 25 / length
        yield _measured(lots(rng, np.full(250, 2000), rates), "rate(k, n)", "delay, measures", 150, test="wbar")
    codes = causes(rng, 4000) + causes(rng, 4000, int(rng.integers(10, 20)))
    yield _measured({"c": codes}, "shares(c)", "delay, measures", 4000, arl0=500)


def _buckets(rng: Generator) -> Iterator[Probe]:
    def rows(*rates: float) -> tuple[Series, Any]:
        """The seconds of 100 minutes of rows at each rate a minute, and the minute of each."""
        minutes = np.arange(100 * len(rates)).repeat(rng.poisson(np.repeat(rates, 100)) + 1)
        return np.sort(minutes + rng.random(len(minutes))) * 60, minutes

    def probe(function: str, seconds: Series, x: Series, figure: str = "", **options: Any) -> Probe:
        return _measured({"x": x}, function, figure, 100, seconds, every="1m", **{"arl0": 1000} | options)

    for between in np.array([0.05, 0.12, 0.3, 1.5]) * rng.uniform(0.7, 1.6):
        seconds, minutes = rows(8 + 0.25 / between**2, 3 + 0.1 / between**2)
        x = rng.normal(between * (normal(rng, 200) + 2 * (np.arange(200) >= 100))[minutes] + 0.2 * (minutes >= 100))
        yield probe("mean(x)", seconds, x, "delay, measures")
    for busier, wider in ((1, 1.7), (1.8, 3), (1.2, 2.3)):
        seconds, minutes = rows(10, 10 * busier)
        yield probe("mean(x)", seconds, rng.normal(0, np.where(minutes < 100, 1, wider)), "delay, measures")
    # Changes in spread near the least that is told.
    seconds, minutes = rows(*[6] * 6)
    x = rng.normal(0, np.repeat([1, 1.8, 1.2], 200)[minutes])
    yield _measured({"x": x}, "mean(x)", "delay, measures", 200, seconds, every="1m", arl0=1000, test="combined")
    seconds, minutes = rows(6, 6, 6)
    wild = np.isin(minutes, [40, 62, 100, 140, 141, 230]) * rng.uniform(3, 12, 300)[minutes]
    yield probe("mean(x)", seconds, rng.normal(wild + (minutes >= 160)), spikes=True)
    for function, rate, beyond, factor in (("p95", 8, -9, 1.5), ("p99", 120, 2.2, 2), ("p95", 40, 0, 1.15)):
        seconds, minutes = rows(rate, rate)
        noise = normal(rng, len(minutes))
        x = np.exp(0.6 * noise) * np.where((minutes >= 100) & (noise > beyond), factor, 1)
        yield probe(f"{function}(x)", seconds, x, "delay, measures")
    seconds, minutes = rows(20, 26, 20)
    yield probe("count()", seconds, minutes, "delay, measures", arl0=200)


def _seasons(rng: Generator) -> Iterator[Probe]:
    for measure, every, days, fault in (
        ("count()", "5m", 5, "traffic"),
        ("share(status >= 500)", "30m", 5, "errors"),
        ("p95(took)", "30m", 5, "slow"),
    ):
        seconds, columns = requests(rng, days, 4, {fault: (days - 0.6) * DAY})
        at = int((days - 0.6) * 1440 / int(every[:-1]))
        yield _measured(columns, measure, "delay, clock seasons", at, seconds, every=every, season="1d", arl0=2000)
    # A reading a record, with stretches of several lengths that depart from the season, as bad weather makes them.
    for a_day, days, swing in ((48, 30, 5), (288, 5, rng.uniform(0.4, 1))):
        steps = np.arange(a_day * days)
        x = swing * np.sin(2 * np.pi * steps / a_day) + arma([0.5 if swing > 1 else 0])(rng, len(steps))
        for at, length in zip(rng.integers(3 * a_day, len(x) - 70, 4), (6, 14, 30, 70), strict=True):
            x[at : at + length] += rng.choice([-1, 1]) * rng.uniform(10, 40) / length**0.5
        table = {"x": x, "time": START + (steps * DAY // a_day).astype("m8[s]")}
        yield Probe(MEASURES, table, {"season": "1d", "arl0": 1000}, "alerts, departures from a season")
    # A working day with sharp edges, which only a short reach follows; and afternoons that are a little off.
    steps = np.arange(48 * 12)
    for height in (20, 3, 1.2):
        x = rng.normal(height * (steps % 48 // 16 == 1) + (steps > 150) * (steps % 110 < 17) * rng.uniform(1.2, 2))
        options = {"every": "30m", "season": "1d", "arl0": 1000}  # without `every`, most of its bins would be empty
        yield _measured({"x": x}, "mean(x)", "alerts, departures from a season", 0, steps * 1800, **options)


def _others(rng: Generator) -> Iterator[Probe]:
    for stream in EVERY_KIND[::4]:
        yield Probe(SEGMENT, _stepped(rng, stream, 600, 300, 2), {})
    for stream in (normal, arma([0.7])):
        common = stream(rng, 1500)[:, None]
        yield Probe(JOINT, rng.normal(common * np.where(np.arange(1500)[:, None] < 1100, 1, [1, -1, 1]), 0.5), {})


_FAMILIES: tuple[Callable[[Generator], Iterator[Probe]], ...] = (
    *(_steady, _changes, _options, _regimes),
    *(_lots, _buckets, _seasons),
    _others,
)


def draw(seed: int, folder: Path | None) -> list[Probe]:
    """``folder`` holds the public data, which only seed 0 has, as it is the same every time."""
    probes = [probe for at, family in enumerate(_FAMILIES) for probe in family(np.random.default_rng([seed, at]))]
    return probes + (list(_real(folder)) if folder and not seed else [])
