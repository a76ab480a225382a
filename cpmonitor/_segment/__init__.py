"""All the changes in a finished series."""

from cpmonitor._segment.api import segment

__all__ = ["segment"]
