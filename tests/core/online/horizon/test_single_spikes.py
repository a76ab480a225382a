"""``spikes=True``: single values far beyond the stream's own extremes."""

import numpy as np
import pytest
from reference import needs_speed
from simulated_changes import runs_of, share, step

from benchmarks import streams
from cpmonitor import Detector

pytestmark = needs_speed

TAILS = {
    "exponential": lambda rng, n: rng.exponential(size=n),
    "lognormal": streams.CONTINUOUS["lognormal"],
    "t(3)": streams.student(3),
}


def spikes_in(changes):
    return [(c.index, c.location, c.direction) for c in changes if c.kind == "spike"]


def with_spikes(sizes, n=1500):
    level = np.zeros(n)
    level[list(sizes)] = list(sizes.values())
    return level


@pytest.mark.parametrize("arl0", [1000, pytest.param(10_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", TAILS)
def test_steady_noise_has_at_most_two_in_arl0_and_not_none(name, arl0):
    values = TAILS[name](np.random.default_rng(0), 400 * arl0)
    assert 0.02 <= len(spikes_in(Detector(arl0=arl0, spikes=True).update_many(values))) / 400 <= 2


@pytest.mark.parametrize("name", TAILS)
def test_a_far_value_is_found_whatever_the_tail(name):
    runs = runs_of(with_spikes({1200: 1000}), 40, TAILS[name], spikes=True, arl0=10_000)
    assert share(runs, lambda cs: (1200, 1200, "up") in spikes_in(cs)) >= 0.95


def test_each_is_reported_at_once_and_hides_no_later_one():
    runs = runs_of(with_spikes({800: 1e6, 900: -30, 1000: 30}), spikes=True, arl0=10_000)
    assert share(runs, lambda cs: spikes_in(cs) == [(800, 800, "up"), (900, 900, "down"), (1000, 1000, "up")]) >= 0.95
    assert all(c.size >= 1 for changes in runs for c in changes if c.kind == "spike")


def test_a_short_burst_is_one():
    runs = runs_of(step(1500, 1000, 50) - step(1500, 1004, 50), spikes=True)
    assert share(runs, lambda cs: [(c.kind, c.location) for c in cs] == [("spike", 1000)]) >= 0.95


def test_those_that_keep_coming_become_ordinary():
    for changes in runs_of(with_spikes(dict.fromkeys(range(1000, 6000, 25), 50), 6000), 5, spikes=True):
        assert 1000 == spikes_in(changes)[0][0] <= spikes_in(changes)[-1][0] < 2000


@pytest.mark.parametrize(
    ("options", "expected"),
    [({"spikes": False}, []), ({"direction": "down"}, [1100]), ({"min_shift": 100}, [900]), ({}, [900, 1100])],
)
def test_the_other_options_apply(options, expected):
    for changes in runs_of(with_spikes({900: 500, 1100: -50}), 5, **{"spikes": True, "arl0": 10_000} | options):
        assert [at for at, *_ in spikes_in(changes)] == expected


@pytest.mark.parametrize("wrong", [1, "yes", None])
def test_only_a_flag_is_taken(wrong):
    with pytest.raises(TypeError, match=r"^spikes must be True or False"):
        Detector(spikes=wrong)
