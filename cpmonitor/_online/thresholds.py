"""From a detector's options to the thresholds that its engine applies.

``base`` is the threshold of a full window without ties or dependence, from the calibration table. The engine
computes the threshold of a window of n values from it:

    untied  = base + per_growth × log(window / n) − per_stride × log(samples a reading)
                   + per_carried × min(1, 2 √(share of the window that was kept at the last alarm))
    Wbar    : inflation × variety × (1/6 + (untied − 1/6) × (width + rare × rarity^rare_power))
    ratios  : inflation × (untied − rare × about (1 − variety)^rare_power), for the log of their sum

``rank_statistics.tie_effects`` defines variety and width. Rarity is (1/variety − 1) / n for Wbar, about a third of
one over the number of rare events, and 1/variety − 1.5 for Wmax, which a few events in a row can set off.
The constants are in ``fitted.py``.
"""

import bisect
import math

from cpmonitor._common.options import DEFAULT_ARL0, DEFAULT_MIN_WINDOW, Options
from cpmonitor._engines.fitted import CAUTION_SLOPE
from cpmonitor._engines.interface import Plan, ThresholdRule
from cpmonitor._null_laws import table_files, wbar_law
from cpmonitor._online import fitted


def plan(options: Options, base: float | None = None) -> Plan:
    """``base`` replaces the table's threshold, which is how the table is made."""
    window, combined = options.window, options.test == "combined"
    caution = 0.0
    if options.arl0 is None:
        assert options.alpha is not None
        rank, ratio, memory = _per_window(options, options.alpha)
    else:
        target = _target(options, options.arl0 / (fitted.WINDOW_SHARE if options.looks_back else 1))
        rule = _calibrated(options.test, window, target, base)
        rank, ratio = (
            (_calibrated("wbar", window, target * fitted.ALARMS_PER_WBAR_ALARM), rule)
            if combined
            else (rule, _fixed(0))
        )
        # Alternatives that ties make invisible each add 1 a value, and must fade before they reach the threshold.
        memory = min(window, target / fitted.RATIO_MEMORY_DIVISOR)
        caution = min(CAUTION_SLOPE * max(math.log(target / fitted.CAUTION_FROM_ARL0), 0.0), fitted.MOST_CAUTION)
    # A step whose sides do not overlap reaches Wmax's ceiling, and about six tenths of Wbar's.
    if not combined and rank["base"] >= ceiling(options.test, window) * (
        1 if options.test == "wmax" else fitted.WBAR_STEP_SHARE
    ):
        import logging

        message = "a window of %d is too short for so few false alarms, and can miss the largest step: lengthen it"
        logging.getLogger("cpmonitor").warning(message, window)
    return Plan(
        size=window,
        min_size=options.min_window,
        wmax=options.test == "wmax",
        ratios=combined,
        learns=options.dependence == "auto",
        decay=1 - 1 / memory,
        caution=caution,
        rank_rule=rank,
        ratio_rule=ratio,
    )


def wbar_threshold(options: Options) -> float:
    """Of a full window without ties or dependence, for options that give an ARL0."""
    assert options.arl0 is not None
    return _look_up("wbar", options.window, _target(options, options.arl0))


def chance_evidence(options: Options) -> float:
    """A log likelihood ratio that false alarms hardly reach."""
    return fitted.CHANCE_EVIDENCE_BASE + fitted.CHANCE_EVIDENCE_SLOPE * math.log(options.arl0 or DEFAULT_ARL0)


def ceiling(test: str, window: int) -> float:
    """The largest value that Wbar or Wmax can take, which is that of sorted values."""
    if test == "wmax":
        return (2 * (window // 2) * (window - window // 2) + 1) / (6 * window)
    return (window * (window + 1) + 3) / (18 * window)


def _target(options: Options, arl0: float) -> float:
    """The ARL0 at which a two-sided detector with the default ``min_window`` has the wanted threshold."""
    target = arl0 if options.direction == "both" else arl0 / 2
    untested = options.min_window - min(options.window, DEFAULT_MIN_WINDOW)
    return max(target - fitted.UNTESTED_WEIGHT * untested, 50.0)


def _calibrated(test: str, window: int, target: float, base: float | None = None) -> ThresholdRule:
    per_stride = 0.0
    if base is None:
        base = _look_up(test, window, target)
        per_stride = (base - _look_up(test, window, max(target / 5, 50))) / math.log(5)
    per_growth, per_carried, rare, rare_power = {
        "wbar": (
            fitted.WBAR_PER_GROWTH,
            fitted.WBAR_CARRIED_SLOPE * (base - fitted.WBAR_CARRIED_OFFSET),
            fitted.WBAR_RARE,
            fitted.WBAR_RARE_POWER,
        ),
        "wmax": (
            fitted.WMAX_PER_GROWTH,
            fitted.WMAX_CARRIED_SLOPE * (base - fitted.WMAX_CARRIED_OFFSET),
            fitted.WMAX_RARE,
            fitted.WMAX_RARE_POWER,
        ),
        "combined": (0.0, fitted.COMBINED_CARRIED_SLOPE * base, _combined_rare(target), fitted.COMBINED_RARE_POWER),
    }[test]
    # Where alarms come before the window has filled, the kept values stay longer and need less.
    crowding = min(max(1 - math.log(target / window, 3), 0.0), 1.0)
    discount = fitted.COMBINED_CROWDED_DISCOUNT if test == "combined" else fitted.CROWDED_DISCOUNT
    return ThresholdRule(
        base=base,
        per_growth=per_growth,
        per_carried=max(per_carried, 0.0) * (1 - discount * crowding),
        per_stride=per_stride,
        rare=rare,
        rare_power=rare_power,
    )


def _combined_rare(target: float) -> float:
    rare = fitted.COMBINED_RARE_BASE + fitted.COMBINED_RARE_SLOPE * math.log(target / fitted.COMBINED_RARE_ARL0)
    return min(max(rare, fitted.COMBINED_RARE_LEAST), fitted.COMBINED_RARE_MOST)


def _per_window(options: Options, alpha: float) -> tuple[ThresholdRule, ThresholdRule, float]:
    if options.test == "wbar":
        return _fixed(wbar_law.wbar_quantile(alpha)), _fixed(0), 2.0
    if options.test == "wmax":
        rule = _calibrated("wmax", options.window, DEFAULT_ARL0, wbar_law.wmax_quantile(alpha, options.window))
        return rule | {"per_growth": 0.0, "per_carried": 0.0}, _fixed(0), 2.0
    # The ratios' sum has a mean of at most their memory, so Markov's inequality bounds its level.
    memory = min(options.window, fitted.RATIO_MEMORY_WITH_ALPHA)
    return _fixed(wbar_law.wbar_quantile(alpha / 2)), _fixed(math.log(2 * memory / alpha)), memory


def _fixed(base: float) -> ThresholdRule:
    return ThresholdRule(base=base, per_growth=0.0, per_carried=0.0, per_stride=0.0, rare=0.0, rare_power=1.0)


def _look_up(test: str, window: int, target: float) -> float:
    """Interpolate the table: by a cubic in the log of the ARL0, and linearly in the log of the window."""
    table = table_files.load(f"arl0_{test}")
    windows, grid, x = table["windows"], table["log10_arl0"], math.log10(target)
    row, column = _bracket(windows, window), _bracket(grid, x)
    low, high = (
        min(max(table_files.cubic(grid, thresholds, x), thresholds[column]), thresholds[column + 1])
        for thresholds in table["thresholds"][row : row + 2]
    )
    return float(low + (high - low) * math.log(window / windows[row]) / math.log(windows[row + 1] / windows[row]))


def _bracket(grid: list[float], x: float) -> int:
    return min(max(bisect.bisect(grid, x) - 1, 0), len(grid) - 2)
