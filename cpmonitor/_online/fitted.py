"""The online detector's numbers that were fitted or chosen. The engines and the horizon each have their own file.

No script fits these, and there is no record of the runs that settled each one. Take them as set by judgement and
trial. Each group names the benchmark that checks it. Where the reason for a number is known, it is given.
"""

# Thresholds; ``thresholds.py`` has the formulas. Checked by ``benchmarks.false_alarms``. The calibration tables are
# simulated with these in place, so run ``make tables`` after a change.

#: The share of the false alarms that the window may raise. The tests beyond it have the rest.
WINDOW_SHARE = 0.95
#: In the combined test, Wbar may raise one false alarm in this many.
ALARMS_PER_WBAR_ALARM = 8
#: The combined test remembers at most the target ARL0 over this; with ``alpha``, at most so many values.
RATIO_MEMORY_DIVISOR, RATIO_MEMORY_WITH_ALPHA = 8, 100
#: A young stream needs caution if the target is above this ARL0, and for at most so many readings.
CAUTION_FROM_ARL0, MOST_CAUTION = 500, 60.0
#: A step whose sides do not overlap reaches about this share of Wbar's largest value.
WBAR_STEP_SHARE = 0.62
#: Each value that a larger ``min_window`` leaves untested takes this much off the target ARL0.
UNTESTED_WEIGHT = 0.8
#: For Wbar and Wmax, ``per_carried`` is slope × (base − offset). It makes the wait for a false alarm as long after an
#: alarm as from the start.
WBAR_CARRIED_SLOPE, WBAR_CARRIED_OFFSET = 0.88, 0.1
WMAX_CARRIED_SLOPE, WMAX_CARRIED_OFFSET = 0.8, 0.3
COMBINED_CARRIED_SLOPE = 0.26
#: Where alarms come before the window has filled, ``per_carried`` falls by up to this share.
CROWDED_DISCOUNT, COMBINED_CROWDED_DISCOUNT = 0.42, 0.2
#: ``per_growth``, ``rare`` and ``rare_power``.
WBAR_PER_GROWTH, WBAR_RARE, WBAR_RARE_POWER = 0.025, 1.3, 0.65
WMAX_PER_GROWTH, WMAX_RARE, WMAX_RARE_POWER = 0.12, 0.88, 0.85
#: The combined test's ``rare`` is base + slope × log(target / ARL0), between two bounds.
COMBINED_RARE_BASE, COMBINED_RARE_SLOPE, COMBINED_RARE_ARL0 = 1.07, 0.23, 5000
COMBINED_RARE_LEAST, COMBINED_RARE_MOST, COMBINED_RARE_POWER = 0.5, 1.8, 4.0
#: False alarms hardly reach a log likelihood ratio of base + slope × log(ARL0).
CHANCE_EVIDENCE_BASE, CHANCE_EVIDENCE_SLOPE = 8, 1.3

# The location and the kind of a change. ``benchmarks.location`` checks the location and its range.

#: A place is plausible if its log likelihood is within this of the best. For a small shift in a long series, 3.7
#: would cover 95%; an alarm comes when the latest values happen to overstate the change.
PLAUSIBLE = 4.2
#: That margin is multiplied by this when both the readings and their residuals are scored.
RESIDUALS_OVERSTATE = 1.5
#: What each model of the change pays for its free parameters: level, spread, one tail, and disjoint ranges.
MODEL_PENALTIES = (1.5, 1.5, 4.0, 0.7)
#: A wider spread often raises its alarm on a few values that happen to fall on one side, like a level change.
SPREAD_FAVOUR = 1.8
#: The lead in log likelihood that settles the kind; and for a shape, the most that the others may have of its own.
KIND_MARGIN, SHAPE_RIVAL_SHARE = 1.5, 0.75
#: Two sides are nearly disjoint if each has so many values, and one order leads by this share of the pairs.
DISJOINT_FEWEST_VALUES, DISJOINT_LEAD = 4, 0.85

# Measuring a shift against ``min_shift`` and ``direction``. No benchmark measures these.

#: An alarm overstates the shift, so it must exceed ``min_shift`` by so many standard errors.
MIN_SHIFT_ERRORS = 1.5
#: A shift that the alarm was not raised for needs so many readings, and so many standard errors.
HIDDEN_SHIFT_READINGS, HIDDEN_SHIFT_ERRORS = 10, 4
