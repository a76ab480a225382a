"""A stream's past: ``blocks.py`` keeps it, and ``stretches.py`` reads it for reports. No test is here."""
