"""Sections for bearings, oil, losses and the rating of failure modes."""

from pydantic import Field, PositiveFloat, PositiveInt

from phm._machine.lubrication import LossesSection, OilSection, WearSection
from phm._machine.section import Section


class BearingSection(Section):
    """[[bearing]]; shaft 0 is the input."""

    name: str | None = None
    shaft: int = Field(0, ge=0)
    elements: PositiveInt | None = None
    element_diameter_mm: PositiveFloat | None = None
    pitch_diameter_mm: PositiveFloat | None = None
    contact_angle_deg: float = Field(0.0, ge=0, le=90)


class RatingSections(Section):
    """The top-level keys of a machine file that this module defines."""

    bearing: tuple[BearingSection, ...] = ()
    oil: OilSection = OilSection()
    losses: LossesSection = LossesSection()
    wear: WearSection = WearSection()
