"""Simulated streams in which nothing changes. Each is a function of a random generator and a length."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import lfilter

Series = NDArray[np.float64]
Stream = Callable[[Generator, int], Series]

_BURN_IN = 500


def normal(rng: Generator, n: int) -> Series:
    return rng.normal(size=n)


def bernoulli(p: float) -> Stream:
    return lambda rng, n: (rng.random(n) < p).astype(float)


def poisson(mean: float) -> Stream:
    return lambda rng, n: rng.poisson(mean, n).astype(float)


def mostly_zero(share: float) -> Stream:
    return lambda rng, n: np.where(rng.random(n) < share, 0.0, rng.exponential(size=n))


def student(df: float) -> Stream:
    return lambda rng, n: rng.standard_t(df, n)


def arma(ar: Sequence[float], ma: Sequence[float] = (), noise: Stream = normal) -> Stream:
    return lambda rng, n: lfilter([1, *ma], [1, *(-a for a in ar)], noise(rng, n + _BURN_IN))[_BURN_IN:]


def rounded(stream: Stream, step: float) -> Stream:
    return lambda rng, n: np.round(stream(rng, n) / step) * step


def held(stream: Stream, samples: int) -> Stream:
    def draw(rng: Generator, n: int) -> Series:
        return np.repeat(stream(rng, n // samples + 2), samples)[rng.integers(samples) :][:n]

    return draw


def held_at_random(rng: Generator, n: int) -> Series:
    return normal(rng, n + 1)[np.cumsum(rng.random(n) < 0.3)]


def spiked(stream: Stream) -> Stream:
    return lambda rng, n: stream(rng, n) + (rng.random(n) < 0.01) * rng.choice([-100, 100], n)


def sticky_flags(rng: Generator, n: int) -> Series:
    """Pass/fail that keeps its last state half of the time."""
    return bernoulli(0.2)(rng, n + 1)[np.cumsum(rng.random(n) < 0.5)]


def trend(per_thousand: float) -> Stream:
    return lambda rng, n: normal(rng, n) + np.arange(n) * per_thousand / 1000


def long_memory(d: float) -> Stream:
    """Fractionally integrated noise, by shaping the spectrum."""

    def draw(rng: Generator, n: int) -> Series:
        gain = np.abs(2 * np.sin(np.pi * np.arange(1, n + 1) / (2 * n))) ** -d
        return np.fft.irfft(np.fft.rfft(normal(rng, 2 * n)) * np.append(0, gain))[:n]

    return draw


def volatile(rng: Generator, n: int) -> Series:
    """Stochastic volatility: the log of the spread is an AR(1) with φ = 0.97 and standard deviation 0.5."""
    return normal(rng, n) * np.exp(0.12 * arma([0.97])(rng, n))


CONTINUOUS: dict[str, Stream] = {
    "normal": normal,
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "lognormal": lambda rng, n: rng.lognormal(size=n),
}
TIED: dict[str, Stream] = {
    "Poisson(0.5)": poisson(0.5),
    "Poisson(3)": poisson(3),
    "normal rounded to 1σ": rounded(normal, 1),
    **{f"Bernoulli({p})": bernoulli(p) for p in (0.05, 0.1, 0.25, 0.5, 0.95)},
    "90% zeros": mostly_zero(0.9),
}
RARE: dict[str, Stream] = {f"Bernoulli({p})": bernoulli(p) for p in (0.01, 0.002)}
DEPENDENT: dict[str, Stream] = {
    **{f"AR(1) φ={phi}": arma([phi]) for phi in (-0.5, -0.2, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.95)},
    "ARMA(0.5, 0.5)": arma([0.5], [0.5]),
    "ARMA(0.8, −0.4)": arma([0.8], [-0.4]),
    "AR(1) φ=0.5, t(3) noise": arma([0.5], noise=student(3)),
    "AR(1) φ=0.9, t(3) noise": arma([0.9], noise=student(3)),
    "AR(1) φ=0.5, rounded to 1": rounded(arma([0.5]), 1),
    "AR(1) φ=0.9, rounded to 1": rounded(arma([0.9]), 1),
    "held for 2": held(normal, 2),
    "held for 5": held(normal, 5),
}
AWKWARD: dict[str, Stream] = {
    "AR(1) φ=0.99": arma([0.99]),
    "AR(1) φ=0.9, rounded to 2.3 (1σ)": rounded(arma([0.9]), 2.3),
    "AR(1) φ=0.95, rounded to 3.2 (1σ)": rounded(arma([0.95]), 3.2),
    "AR(1) φ=0.99, rounded to 7.1 (1σ)": rounded(arma([0.99]), 7.1),
    "flags from AR(1) φ=0.95 above 1σ": lambda rng, n: (arma([0.95])(rng, n) > 3.2).astype(float),
    "AR(1) φ=0.8, 1% spikes": spiked(arma([0.8])),
    "exp of AR(1) φ=0.7": lambda rng, n: np.exp(0.7 * arma([0.7])(rng, n)),
    "AR(1) φ=0.7, held for 5": held(arma([0.7]), 5),
    "Poisson(3), held for 5": held(poisson(3), 5),
    "held for random times": held_at_random,
    "sticky pass/fail": sticky_flags,
    "normal rounded to 4σ": rounded(normal, 4),
}
OUT_OF_SCOPE: dict[str, Stream] = {
    "trend of 0.1σ in 1,000 values": trend(0.1),
    "trend of 1σ in 1,000 values": trend(1),
    "long memory, d=0.2": long_memory(0.2),
    "long memory, d=0.4": long_memory(0.4),
    "volatility clustering": volatile,
}
