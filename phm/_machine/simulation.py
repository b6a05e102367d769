"""Sections that describe an actuator and its fleet to the simulator."""

from phm._machine.section import Section


class SimulationSections(Section):
    """The top-level keys of a machine file that this module defines."""
