"""Replays simulated lives through the monitor, and only then compares what it said with the truth."""
