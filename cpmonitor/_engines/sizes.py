"""The sizes and ranges of the arrays that both engines keep. Most are part of the stored format.

``setup.py`` writes each NAME into a C header as ``CPM_NAME``, so this file must import nothing.
"""

#: Runs of equal values that are remembered, which is a power of two.
RUNS = 32
#: The longest hold, in samples. Longer runs are regimes in their own right.
MAX_HOLD = 64
#: Lags at which the ranks' correlation is measured, and the highest order of the filter.
LAGS, MAX_ORDER = 16, 8
#: The most readings that wait to be added to the sums of serial correlation, and how many are then added at once.
SPAN, COMMIT = 384, 256
#: A mid-rank is stored as a score between minus this and this.
SCORE_RANGE = 16384.0

#: The combined test's alternatives, and the cells in the table of each one's distribution function.
ALTERNATIVES, CELLS = 32, 512
#: Its ratios stop here, since evidence can pile up while the window is too short to test.
LARGEST_RATIO = 1e100
#: Cells in the tables of normal moments with which splits are scored.
MOMENT_CELLS = 2048

#: The long history: blocks in each tier, and the blocks of one tier in a block of the next.
BLOCKS, BLOCK = 160, 8
#: A block's columns: its first position, the mean and the deviation with outliers pulled in, and the median.
POSITION, LEVEL, SPREAD, MEDIAN = range(4)
#: Time scales, each twice as long as the last, that the longest horizon needs.
SCALES = 26
#: The latest changes whose places are remembered, and the largest excursions from which a spike's bound follows.
BREAKS, PEAKS = 16, 16
#: Readings are cut off here, so that a ring's sum is finite.
LARGEST = 1e305
#: Tukey's fences, in distances between the quartiles; and the 80% point of the size of a standard normal value.
FENCE, NORMAL_USUAL = 1.5, 1.28
#: The size of a change in a stream that has never moved before.
LARGEST_SIZE = 1_000_000
#: What the horizon's search has found, as bits above those of the window's alarms. RESTART is for the engine alone,
#: which starts its window anew. And why a candidate was dropped.
JUMP, SLOW, SPIKE, DUE, DROPPED, RESTART = 4, 8, 16, 32, 64, 128
TOO_SMALL, TOO_BRIEF, IN_DRIFT = 1, 2, 3
