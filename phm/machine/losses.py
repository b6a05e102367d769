"""From a machine file to the physics of oil and losses."""

from dataclasses import replace

from degradation.tribology import CENTISTOKES, NO_LOSSES, Drag, Friction, Losses, Oil
from phm.machine.sections import Machine


def build_oil(machine: Machine) -> Oil:
    oil = machine.oil
    return Oil(
        viscosity_40=oil.viscosity_40_cst * CENTISTOKES,
        viscosity_100=oil.viscosity_100_cst * CENTISTOKES,
        density_15=oil.density_kg_m3,
        expansion=oil.expansion_per_k,
        pressure_viscosity=1e-9 * oil.pressure_viscosity_per_gpa,
        conductivity=oil.conductivity_w_m_k,
        eyring_stress=1e6 * oil.eyring_stress_mpa,
    )


def all_losses(machine: Machine) -> list[Losses]:
    return [build_losses(machine, stage) for stage in range(len(machine.stage))]


def build_losses(machine: Machine, stage: int = 0) -> Losses:
    """The settings of one stage. With losses off, oil and roughness are kept: wear needs them."""
    losses, oil = machine.losses, build_oil(machine)
    roughness = 1e-6 * machine.stage[stage].roughness_ra_um
    if not losses.enabled:
        return Losses(oil, replace(NO_LOSSES.friction, roughness=roughness), NO_LOSSES.drag)
    friction = Friction(
        model=losses.friction,
        roughness=roughness,
        coefficient=losses.friction_coefficient,
        lubricant_factor=losses.lubricant_factor,
        asperity_density=losses.asperity_density,
        asperity_slope=losses.asperity_slope,
        boundary_shear=losses.boundary_shear,
    )
    drag = Drag(
        tare=1e3 * losses.tare_nm_per_mm,
        windage=1e6 * losses.windage_nm_s2_per_mm2,
        breakout_factor=losses.breakout_factor,
        cold_severity=losses.cold_severity,
    )
    return Losses(oil, friction, drag)
