"""Signals to health indicators: numbers and arrays in SI units, no I/O."""
