"""Engineering estimates of strength and life for gears, bearings, splines and shafts."""
