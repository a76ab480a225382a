"""``Change.size``, and ``min_shift`` in each of its forms."""

import numpy as np
import pytest
from reference import needs_speed
from simulated_changes import runs_of, share, step

from benchmarks import streams
from cpmonitor import Detector


def found_share(level, **options):
    return share(runs_of(level, 20, **options), lambda changes: any(abs(c.location - 1000) < 150 for c in changes))


def spreading(factor, level=0):
    return lambda rng, n: rng.normal(level, 1 + step(n, 1000, factor - 1))


@needs_speed
class TestSize:
    def median_size(self, shift, noise=streams.normal):
        runs = runs_of(step(2400, 2000, shift), 20, noise)
        return np.median([next(c.size for c in changes if c.index >= 2000) for changes in runs])

    def test_it_grows_in_step_with_the_shift_and_has_no_sign(self):
        assert self.median_size(100) == pytest.approx(10 * self.median_size(10), rel=0.1)
        assert self.median_size(-100) == pytest.approx(self.median_size(100), rel=0.1)

    def test_it_is_under_1_for_what_only_a_test_would_see(self):
        assert 0 < self.median_size(0.5) < 1 < self.median_size(5)

    def test_the_same_shift_is_smaller_in_a_stream_that_wanders(self):
        same_deviation = streams.arma([0.9], noise=lambda rng, n: rng.normal(0, 0.19**0.5, n))
        assert self.median_size(30, same_deviation) < 0.75 * self.median_size(30)

    def test_it_is_finite_after_a_constant(self):
        (change,) = Detector().update_many(step(600, 500, 1e-9) + 3)
        assert 1 < change.size < np.inf

    def test_there_is_none_without_a_horizon(self):
        assert {c.size for changes in runs_of(step(600, 500, 5), 3, horizon=0) for c in changes} == {None}


@needs_speed
class TestAuto:
    @pytest.mark.parametrize("age", [300, 1000, 5000])
    def test_a_step_of_2_deviations_is_reported_within_100_values(self, age):
        runs = runs_of(step(age + 100, age, 2), 300, min_shift="auto", arl0=10_000)
        assert share(runs, lambda changes: any(c.index >= age and c.kind == "level" for c in changes)) >= 0.95

    @pytest.mark.parametrize("name", ["normal", "lognormal", "Poisson(3)"])
    def test_at_most_one_false_alarm_in_ten_gets_through(self, name):
        values = (streams.CONTINUOUS | streams.TIED)[name](np.random.default_rng(0), 200_000)
        raised, passed = (len(Detector(arl0=1000, min_shift=least).update_many(values)) for least in (0, "auto"))
        assert raised > 100
        assert passed <= raised / 10

    def test_a_small_shift_is_left_out_however_long_it_lasts(self):
        assert found_share(step(6000, 1000, 0.7)) >= 0.8
        assert share(runs_of(step(6000, 1000, 0.7), 20, min_shift="auto"), len) <= 0.05

    @pytest.mark.parametrize(("factor", "found"), [(1.5, 0), (5, 1), (1 / 5, 1)])
    def test_it_holds_for_the_spread(self, factor, found):
        runs = runs_of(np.zeros(3000), 20, spreading(factor), min_shift="auto")
        assert share(runs, lambda cs: any(c.kind == "spread" for c in cs)) == pytest.approx(found, abs=0.051)


@needs_speed
class TestPercentageAndList:
    @pytest.mark.parametrize(("level", "found"), [(100, 1), (-100, 1), (400, 0), (-400, 0), (0, 1)])
    @pytest.mark.parametrize("shift", [10, -10])
    def test_a_percentage_is_of_the_level_before(self, level, shift, found):
        assert found_share(level + step(1500, 1000, shift), min_shift="5%") == found

    @pytest.mark.parametrize(
        ("shift", "least", "found"),
        [
            (10, ["auto", "5%", 5], 1),
            (10, ["auto", "20%", 5], 0),
            (10, ["auto", "5%", 20], 0),
            (10, ["20%", "5%"], 0),
            (0.8, ["0.1%", 0.1], 1),
            (0.8, ["0.1%", 0.1, "auto"], 0),
        ],
    )
    def test_every_entry_of_a_list_must_be_reached(self, shift, least, found):
        assert found_share(100 + step(1500, 1000, shift), min_shift=least) == pytest.approx(found, abs=0.101)

    @pytest.mark.parametrize(("least", "found"), [("2%", 1), ("20%", 0), (["auto", 2], 1), (["auto", 20], 0), (20, 1)])
    def test_they_hold_for_the_spread_where_a_plain_number_does_not(self, least, found):
        runs = runs_of(np.zeros(1600), 20, spreading(6, 100), min_shift=least)
        assert share(runs, lambda cs: any(c.kind == "spread" for c in cs)) == pytest.approx(found, abs=0.101)


@pytest.mark.parametrize(("given", "kept"), [("5 %", "5%"), (["auto"], "auto"), ([], 0), (["auto", 2], ["auto", 2])])
def test_each_form_survives_a_save(given, kept):
    restored = Detector.from_bytes(Detector(min_shift=given).to_bytes())
    assert restored.options == Detector(min_shift=kept).options


@pytest.mark.parametrize("wrong", ["Auto", "5", "-5%", "%", "nan%", "", None, True, [["auto"]], ["auto", None], {}])
def test_a_wrong_form_is_refused_with_the_right_ones(wrong):
    with pytest.raises(TypeError, match=r"^min_shift must be a number, 'auto', a percentage .* got "):
        Detector(min_shift=wrong)


@pytest.mark.parametrize("wrong", [-1, np.inf, np.nan, ["auto", -1]])
def test_a_wrong_number_is_refused(wrong):
    with pytest.raises(ValueError, match=r"^min_shift must be finite and at least 0"):
        Detector(min_shift=wrong)


@pytest.mark.parametrize("without", [{"horizon": 0}, {"horizon": 300}, {"alpha": 0.01}], ids=str)
@pytest.mark.parametrize("option", [{"min_shift": "auto"}, {"min_shift": [1, "auto"]}, {"spikes": True}], ids=str)
def test_auto_and_spikes_need_a_horizon(option, without):
    with pytest.raises(ValueError, match=rf"^{next(iter(option))}.* horizon must be longer than the window"):
        Detector(**option | without)
    with pytest.raises(ValueError, match="horizon must be longer"):
        Detector(**option).with_options(**without)
