"""Fit a machine file to a machine's own healthy recordings."""

from phm.fitting.fit import MachineFit, calibrate

__all__ = ["MachineFit", "calibrate"]
