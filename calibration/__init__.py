"""Regenerates the tables in cpmonitor/tables."""
