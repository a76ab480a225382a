"""What a detector sees beyond its window, by one test of size at every time scale. ``tracker.py`` is the way in.

Cython compiles each file that has a .pxd file beside it, with the types given there. Where nothing compiles, the same
files run as they stand.
"""
