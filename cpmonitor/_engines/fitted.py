"""The engines' numbers that were fitted or chosen, and do not follow from a formula. Both engines read them here.

``setup.py`` writes each NAME into a C header as ``FITTED_NAME``, so this file must import nothing. A number that moves
the window's alarms on independent data needs ``make tables`` after a change.

They were set by judgement and trial, and ``python -m benchmarks.ablation`` shows what each one moves.
 Each group says which simulated streams of ``benchmarks.streams`` check it; ``python -m
benchmarks.false_alarms`` measures the false alarms on those. Where the reason for a number is known, it is given.
"""

# Thresholds under ties. Checked on the TIED and RARE streams.

#: Ties never narrow the null law by more than this, which lets most windows skip computing their width.
LEAST_WIDTH = 0.8
#: For Wmax, values count as rare by as much as 1 / variety exceeds this.
WMAX_RARITY_START = 1.5
#: How much of the combined test's alternatives ties hide: a part that is complete once the tied share times the
#: slope reaches 1, and a part that grows as a power of that share. They were added because pass/fail feeds were up to
#: 1.8 times quieter than asked.
HIDDEN_EARLY_WEIGHT, HIDDEN_EARLY_SLOPE, HIDDEN_LATE_WEIGHT = 0.15, 4, 0.85
#: The threshold falls for that only above this many rare events in the window, and in full after so many more.
FEWEST_EVENTS, EVENTS_RAMP = 2, 6

# The combined test's threshold under dependence, and its warning. Checked on the DEPENDENT streams.

#: Its threshold takes this share of the inflation above 1, but never less than the inflation minus the discount.
RATIO_INFLATION_SHARE, RATIO_INFLATION_DISCOUNT = 0.8, 0.05
#: Warnings measure the log of the ratios' sum from at most this far below its threshold.
RATIO_WARNING_RANGE = 5

# Held readings. Checked on the held streams among the DEPENDENT and AWKWARD ones.

#: The fewest finished runs of equal values from which anything is concluded.
HOLD_FEWEST_RUNS = 4
#: A period allows one run in so many not to be its multiple, and needs this log likelihood ratio against chance.
HOLD_RUNS_PER_MISFIT, HOLD_PERIOD_EVIDENCE = 10, 6
#: Holding without a period needs so many repeated values, one in so many runs, and so many for each that comes back.
HOLD_FEWEST_REPEATS, HOLD_RUNS_PER_REPEAT, HOLD_REPEATS_PER_RETURN = 6, 3, 12
#: The first and the last of those numbers for a stream that is already known to be held.
HELD_FEWEST_REPEATS, HELD_REPEATS_PER_RETURN = 2, 2

# When dependence is estimated. This trades speed against how soon dependence is noticed.

#: Readings until the first estimate of a regime.
FIRST_WAIT = 32
#: The wait then is a base plus the known readings over a divisor, until so many readings are known.
WAIT_BASE, WAIT_DIVISOR, WAIT_GROWS_UNTIL = 8, 6, 1000
#: The base and the divisor while the stream is young enough to need caution.
CAUTIOUS_WAIT_BASE, CAUTIOUS_WAIT_DIVISOR = 4, 8

# Caution in a young stream, whose readings cannot yet rule dependence out. Checked on short DEPENDENT streams.

#: Readings of caution for each factor e in the number of readings between false alarms.
CAUTION_SLOPE = 11.0
#: Up to this multiple of those readings, the inflation is at least the base plus (caution / known readings)².
#: The base makes that exactly 1 at the end.
CAUTION_SPAN = 3
CAUTION_BASE = 1 - 1 / CAUTION_SPAN**2

# Estimates of serial correlation. Checked on the DEPENDENT streams.

#: Older values fade once this many have been summed: for the correlations, and for the regime's mean.
MEMORY, REGIME_MEMORY = 8192.0, 2048.0
#: The likeliest step is credited with base + extra / max(count, least count) long-run variances. The best of many
#: splits takes about six by chance, and a short history understates them.
STEP_CREDIT_BASE, STEP_CREDIT_EXTRA, STEP_CREDIT_LEAST_COUNT = 6.5, 1500, 150
#: The long-run variance takes a lag-1 correlation of at most this, and only lags with so many values for each.
LONG_RUN_MOST_CORRELATION, LONG_RUN_VALUES_PER_LAG = 0.99, 4
#: When correlations are tested, the step is credited with at most so many variances: at later lags, and at lag 1.
LATER_LAGS_CREDIT, FIRST_LAG_CREDIT = 4, 5
#: Dependence is strong enough for a filter if the lag-1 correlation and its standard errors exceed either pair.
STRONG_CORRELATION, STRONG_ERRORS = 0.4, 2.5
MODERATE_CORRELATION, MODERATE_ERRORS = 0.2, 3.5
#: Or if the sum of the correlations at later lags, and its standard errors, exceed these.
STRONG_LATER_SUM, STRONG_LATER_ERRORS = 0.25, 4.5
#: New readings contradict the past if there are so many of each, and their lag-1 correlations differ by so much and
#: by so many standard errors.
CONTRADICTION_FEWEST_NEW, CONTRADICTION_FEWEST_PAST, CONTRADICTION_GAP, CONTRADICTION_ERRORS = 24, 256, 0.3, 4

# The end of a transient. Added because a filter that was fitted to a warm-up took later steps out of the readings.

#: The fewest fresh readings that can show it.
TRANSIENT_FEWEST_READINGS = 64
#: A block understates a correlation near 1 by up to about this over its length. Its correlation must be lower than
#: the past's by that, and by so many standard errors.
TRANSIENT_BIAS, TRANSIENT_ERRORS = 45, 4
#: A slow, coarse gauge is exempt. It is one whose ranks correlate, and whose readings repeat, by more than these.
COARSE_GAUGE_CORRELATION, COARSE_GAUGE_REPEATS = 0.3, 0.5

# The autoregressive filter. Checked on the DEPENDENT and AWKWARD streams.

#: Before the fit, a reading is a spike if it is so many typical distances from the median of it and its neighbours,
#: and readings are clipped at so many times the distance between the outer deciles beyond them.
SPIKE_DISTANCES, CLIP_RANGES = 6, 2
#: A model needs so many readings for each lag.
READINGS_PER_LAG = 10
#: Each parameter costs min(base + extra / count, most) in twice the log likelihood.
PENALTY_BASE, PENALTY_EXTRA, PENALTY_MOST = 2, 600, 5
#: The best model must beat no model by a base, and so much for each parameter.
MODEL_GAIN_BASE, MODEL_GAIN_PER_PARAMETER = 4, 2
#: The largest partial autocorrelation, and the least that 1 minus the lag-1 correlation is taken to be.
MOST_PARTIAL_CORRELATION, LEAST_DECORRELATION = 0.995, 0.005
#: ARMA(1,1) tries the ratios k / divisor between its weights, for k up to so many steps either way. It must leave
#: this share of the variance unexplained.
ARMA_STEPS, ARMA_DIVISOR, ARMA_LEAST_UNEXPLAINED = 16, 20, 0.01
#: A short history understates persistence. The first weight gets this over the count, up to a share of the gain.
PERSISTENCE_BIAS, PERSISTENCE_MOST_SHARE = 3, 0.9
#: No filter starts if more than this share of the readings repeat and their correlation is below the second number.
NO_FILTER_REPEATS, NO_FILTER_CORRELATION = 0.45, 0.75
#: The same for dropping a filter that is in use.
DROP_FILTER_REPEATS, DROP_FILTER_CORRELATION = 0.55, 0.65
#: The fewest fresh readings from which the filter's level and its bound for outliers are set.
LEVEL_FEWEST_READINGS = 16
#: That bound, in typical distances between residuals. It is four standard deviations if they are normal.
OUTLIER_DISTANCES = 3.5
#: A new fit replaces the filter if it differs by this much: at an alarm, and otherwise.
REFIT_AT_ALARM, REFIT_TOLERANCE = 0.05, 0.1
#: If it differs by this much, what was learned about the old residuals is dropped.
REFIT_FORGETS_RANKS = 0.3
#: Without a filter, the readings' sums are kept up only while the inflation is above this.
KEEP_READINGS_INFLATION = 1.5
#: Below this, no dependence is known yet. Chosen on simulated steps and square waves between constants.
SLIGHT_INFLATION = 3.0

# The thresholds' inflation for the dependence that is left. Checked on the DEPENDENT and AWKWARD streams.

#: The largest lag-1 correlation that is used, and the least inflation that correlations can give.
INFLATION_MOST_CORRELATION, LEAST_INFLATION = 0.95, 0.5
#: Later lags count from so many standard errors. The result is then at least this share of what AR(1) would give.
LATER_LAGS_ERRORS, LATER_LAGS_LEAST_SHARE = 3, 0.8
#: A history that is shorter than this cannot show a slow tail, so correlations count from fewer standard errors.
SHORT_HISTORY, SHORT_HISTORY_ERRORS = 220, 1.3
#: The lag-1 correlation counts from so many standard errors: of the ranks (less the window's variety, since the
#: correlation of rare events is skewed), of the two other views, and when it is negative.
RANK_ERRORS, OTHER_VIEW_ERRORS, NEGATIVE_ERRORS = 2.7, 3, 2
#: The weights of the dependence in the ranks' sides of the middle, and in their distances from it.
SIDE_WEIGHT, DISTANCE_WEIGHT = 0.15, 0.2
#: Fewer effective values mean a lighter tail. The inflation keeps a share of its excess over 1, or a share of itself.
TAIL_EXCESS_SHARE, TAIL_LEAST_SHARE = 0.8, 0.95
#: Above a start, it is also divided by 1 + slope × its excess over that start / max(window, least window).
LARGE_INFLATION_START, LARGE_INFLATION_SLOPE, LARGE_INFLATION_LEAST_WINDOW = 3, 4, 100
#: A filter that was fitted to few readings is uncertain, which multiplies the inflation by 1 + (this / readings)².
YOUNG_FILTER_READINGS = 60

# The extra inflation for filtered readings that often repeat. Checked on the rounded autoregressions.

#: With r the share of repeats, up to a limit, and the filter's gain at least a floor, the allowance is
#: weight × r⁴ × (2 / gain − 1) / (1 + count / fading).
ROUNDING_MOST_REPEATS, ROUNDING_LEAST_GAIN, ROUNDING_WEIGHT, ROUNDING_FADING = 0.42, 0.02, 0.8, 6000
#: It is at least weight × r² / (1 + count / fading). This was added because rounded streams raised too many alarms
#: in their first few hundred values.
ROUNDING_EARLY_WEIGHT, ROUNDING_EARLY_FADING = 1.3, 1000
#: A smaller allowance than this is ignored.
ROUNDING_NEGLIGIBLE = 0.02
#: Where most readings repeat, a further factor sets in at this share of repeats, and is complete after so much more.
MOSTLY_REPEATS_START, MOSTLY_REPEATS_RAMP = 0.5, 0.3
#: That factor is 1 + lasting + early / (offset + count).
MOSTLY_REPEATS_LASTING, MOSTLY_REPEATS_EARLY, MOSTLY_REPEATS_OFFSET = 0.08, 800, 400

# Locating a change. ``benchmarks.location`` measures the result.

#: The shares of the window, at either end, that are tried as a tail which has filled or emptied.
CUT_SHARES = (0.015, 0.05, 0.13, 0.28, 0.5)
