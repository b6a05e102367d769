"""The [[stage]] sections. Monitoring needs only the tooth counts."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from phm._machine.section import Section

Teeth = Annotated[int, Field(ge=5, le=2000)]


class StageSection(Section):
    module_mm: PositiveFloat | None = None
    face_mm: PositiveFloat | None = None
    pressure_angle_deg: float = Field(20.0, ge=10, le=35)
    addendum_modules: PositiveFloat = 1.0
    dedendum_modules: PositiveFloat = 1.25
    tool_radius_modules: PositiveFloat = 0.38
    youngs_modulus_gpa: PositiveFloat = 206.0
    poisson_ratio: float = Field(0.3, gt=0, lt=0.5)
    density_kg_m3: PositiveFloat = 7850.0
    roughness_ra_um: float = Field(0.4, gt=0, le=25, description="Mean Ra of the flanks.")


class ParallelSection(StageSection):
    type: Literal["parallel"]
    teeth: tuple[Teeth, Teeth]
    shift_modules: tuple[float, float] = (0.0, 0.0)
    helix_angle_deg: float = Field(0.0, ge=0, lt=45)
    internal: bool = False

    @property
    def ratio(self) -> float:
        return self.teeth[1] / self.teeth[0]


class PlanetarySection(StageSection):
    type: Literal["planetary"]
    sun: Teeth
    planet: Teeth
    ring: Teeth
    planets: int = Field(ge=2, le=12)
    sun_shift_modules: float = 0.0
    planet_shift_modules: float = 0.0
    ring_shift_modules: float = 0.0
    ring_addendum_modules: PositiveFloat = 0.85

    @property
    def ratio(self) -> float:
        return 1 + self.ring / self.sun


Stage = Annotated[ParallelSection | PlanetarySection, Field(discriminator="type")]
