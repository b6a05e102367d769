"""Friction and flash temperature of a solved film."""

import math
from typing import NamedTuple

import numpy as np

from degradation.tribology.ehl import Film
from degradation.tribology.flash import band_flash

ASPERITY_FRICTION = 0.11  # usual for steel under an oil's boundary layer
_LIMITING_SHEAR = 0.08  # of the pressure; usual for gear oils, which yield like a solid beyond it
_ROUNDS = 30


class Traction(NamedTuple):
    friction: float
    flash: float  # K, at the surfaces


def traction(film: Film) -> Traction:
    """Eyring's shear in the film, which its own heat softens, and boundary friction on the asperities.

    The flash temperature is that of the line contact along the centre, between two steel bodies.
    """
    contact = film.contact
    sliding, (half_width, _, peak) = abs(contact.slide_roll) * contact.speed, contact.hertz
    speeds = contact.speed + sliding / 2, contact.speed - sliding / 2
    per_friction = float(band_flash(contact.as_line.load * sliding, half_width, *speeds))
    fluid = film.pressure - film.asperities
    log_rate = film.log_viscosity + np.log(
        contact.viscosity * sliding / film.thickness / contact.eyring_stress + 1e-300
    )
    boundary = ASPERITY_FRICTION * film.asperity_share * (sliding > 0)
    warming, friction = np.zeros_like(fluid), 0.0
    for _ in range(_ROUNDS):
        exponent = log_rate - contact.temperature_viscosity * warming
        shear = contact.eyring_stress * np.arcsinh(np.exp(exponent))
        shear = np.minimum(shear, _LIMITING_SHEAR * fluid.clip(min=0) + contact.eyring_stress) * (
            fluid > 1e-6 * peak
        )
        friction = float((shear * film.areas).sum() / contact.load) + boundary
        # The surfaces' mean rise is about 0.7 of the flash, and the film's middle is hotter still.
        inside = shear * sliding * film.thickness / (8 * contact.conductivity)
        warming += 0.3 * (0.7 * per_friction * friction + inside - warming)
    return Traction(friction, per_friction * friction if math.isfinite(per_friction) else 0.0)
