"""Sections that say how recordings are judged."""

from phm._machine.section import Section


class MonitoringSection(Section):
    """[monitoring]"""
