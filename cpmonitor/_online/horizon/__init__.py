"""What a detector sees beyond its window. ``search.py`` finds it, and ``tracker.py`` reports it."""
