"""The section that describes a time simulation with the full model."""

from pydantic import Field, PositiveFloat

from phm.machine.sections.base import Section


class RunSection(Section):
    """[run]: the duty of `phm run`, and what only the full model needs. Unset keys follow [flight]."""

    position_mm: PositiveFloat | None = None
    position_deg: PositiveFloat | None = None
    load_kn: float | None = None
    load_nm: float | None = None
    rig_speed_rpm: float | None = None
    rig_torque_nm: float | None = None
    sine_hz: PositiveFloat = 0.5
    oil_c: float | None = Field(None, ge=-70, le=200)
    output_shaft_stiffness_nm_per_rad: PositiveFloat | None = None
    output_shaft_damping_nm_s_per_rad: float = Field(0.0, ge=0)
    step_refinement: int = Field(1, ge=1, le=64)
