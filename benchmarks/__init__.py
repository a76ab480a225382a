"""Measurements of speed, false alarms and delay. docs/benchmarks.md lists the commands."""
