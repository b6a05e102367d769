"""From recordings to indicators and verdicts: checks, motion, indicators, limits, then the unit's history."""
