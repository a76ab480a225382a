"""Tests and estimators for a finished series: a module for each paper, and the parts that they share."""
