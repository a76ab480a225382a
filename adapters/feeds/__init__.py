"""Bytes -> lines -> records, by the same code for a finished file and a growing one. Internal."""
