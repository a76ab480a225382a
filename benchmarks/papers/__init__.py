"""``python -m benchmarks.papers``: the tables of the five papers, computed again and set beside the printed values."""
