"""The horizon's numbers that were chosen by trial. ``python -m benchmarks.ablation`` shows what each one moves."""

#: What is usual is the size that so many percent of the stream's own contrasts keep within.
USUAL_PERCENT = 80
#: The most that is ordinary is this multiple of it, which in normal noise is 6.4 standard errors.
ORDINARY = 5.0
#: A shift is also ordinary up to so many steps of the gauge, and a spread up to this ratio.
GAUGE_STEPS, SPREAD_RATIO = 1.5, 2.0
#: No shift is ordinary beyond this multiple of the range of all earlier readings.
RANGES = 1.5
#: A change lasts so many readings or more, and this share of each side lies on its own side of half-way.
RUN, LASTING = 6, 0.8
#: A scale's own contrasts weigh as much as the finer scales' prediction once there are so many.
PRIOR = 10.0
#: In a stream of this age the bounds are doubled, and more so if its readings depend on each other.
YOUNG = 40.0
#: Readings after which the usual is learned again, and among which a spike must stand out.
MEMORY = 1024
#: Wander up to this ratio of variances may be chance, and asks nothing of a change.
STEADY = 3.0
#: Readings over which small alarms count as wander.
HABIT_MEMORY = 4096.0
#: A persistence beyond this counts as wander.
MOST_PERSISTENCE = 40.0
#: A spike is at least this multiple of the lowest of the largest excursions.
FAR = 1.8
#: A bend of so many readings needs log odds of 1 against a step, and a longer one less. It may wait for thrice as many.
SHORT_DRIFT = 16
#: A drift is told again when it has gone so many times as far and so many readings have passed. It ends when its slope
#: has fallen by the same factor.
DRIFT_FACTOR, DRIFT_WAIT = 4.0, 1800
X1 = 2.0
X2 = 1.2
X3 = 5.0
X4 = -1.0
