"""The [growth] section: the law that a crack follows."""

from phm._machine.section import Section


class GrowthSection(Section):
    """[growth]"""
