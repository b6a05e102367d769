"""What happens between two flanks: Hertz contact, oil, film, friction, losses and wear."""

from degradation.tribology.drag import Drag, drag_torques, train_drag
from degradation.tribology.film import film_thickness, flash_temperature, lubrication_regime
from degradation.tribology.friction import (
    BOUNDARY_FRICTION,
    SLOWEST,
    Friction,
    friction_along,
)
from degradation.tribology.hertz import (
    PLACES,
    Contact,
    contact_along,
    contact_modulus,
    load_share,
    pitch_radii,
)
from degradation.tribology.losses import NO_LOSSES, Losses, mesh_duty, stage_losses, train_losses
from degradation.tribology.oil import CENTISTOKES, COLDEST, HOTTEST, Oil, OilState
from degradation.tribology.wear import wear_per_cycle

__all__ = [
    "BOUNDARY_FRICTION", "CENTISTOKES", "COLDEST", "HOTTEST", "NO_LOSSES", "PLACES", "SLOWEST", "Contact",
    "Drag", "Friction", "Losses", "Oil", "OilState", "contact_along", "contact_modulus", "drag_torques",
    "film_thickness", "flash_temperature", "friction_along", "load_share", "lubrication_regime", "mesh_duty",
    "pitch_radii", "stage_losses", "train_drag", "train_losses", "wear_per_cycle",
]  # fmt: skip
