"""Studies: every combination of some settings, trained, evaluated and tracked."""
