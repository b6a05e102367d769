"""Physics of gears and actuators: numbers and arrays in SI units, no I/O."""
