"""Streaming change-point detection with a stated false-alarm rate."""
