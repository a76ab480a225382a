"""The horizon's numbers that were chosen by trial. ``python -m benchmarks.ablation`` shows what each one moves."""

#: What is usual is the size that so many percent of the stream's own contrasts keep within.
USUAL_PERCENT = 80
#: The most that is ordinary is this multiple of it, which in normal noise is 6.4 standard errors.
ORDINARY = 5.0
#: A shift of so many steps of the gauge is always ordinary, and one of so many times the stream's range never.
GAUGE_STEPS, RANGES = 1.5, 1.3
#: A change has so many readings or more, this share of each side is on its own side of half-way, and it has not
#: faded by this share between its first third and its last.
RUN, LASTING, FADING = 6, 0.8, 0.4
#: A spike is at least this multiple of the lowest of the largest excursions.
FAR = 2.0
#: A scale's own contrasts weigh as much as the finer scales' prediction once there are so many, and show wander.
PRIOR = 10
#: In a stream of this age the bounds are doubled, and more so if its readings depend on each other.
YOUNG = 40.0
#: Readings until the usual is learned again; and for which a small alarm counts as wander, and a drift as told.
MEMORY, LONG_MEMORY = 1024, 4096
#: An autoregression's contrasts grow with their length by 1 + its persistence ÷ this. More persistence is wander.
SETTLING, MOST_PERSISTENCE = 20.0, 40.0
#: Wander up to this ratio of variances may be chance. And the size that a rare event needs if all is wander.
STEADY, SIZE_IN_WANDER = 2.4, 0.6
#: A bend of so many readings needs log odds of 1 against a step, and a longer one less.
#: One that cannot wait to show itself needs the second number more.
SHORT_DRIFT, HURRIED_ODDS = 16, 3.0
#: A drift is told again when it has gone so many times as far, and ends when its slope has fallen as much.
DRIFT_FACTOR = 4.0
