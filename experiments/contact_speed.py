"""How long a lubricated contact takes to solve, and how its film compares with the fitted formulae.

python -m experiments.contact_speed
"""

import itertools
import math
import time
from dataclasses import replace

import pandas as pd
from threadpoolctl import threadpool_limits

from degradation import PhysicsError
from degradation.tribology import LubricatedContact, solve_film

MODULUS, RADIUS, VISCOSITY = 206e9 / 0.91, 0.02, 0.04


def _incompressible(contact: LubricatedContact) -> float:
    try:
        return solve_film(replace(contact, compressible=False)).central
    except PhysicsError as error:  # such an oil's pressure spike may be too sharp
        print(f"Incompressible: {error}")
        return math.nan


def line_row(speed: float, material: float, load: float) -> dict[str, float]:
    """From Dowson and Higginson's U, G and W."""
    contact = LubricatedContact(
        RADIUS, load * MODULUS * RADIUS, speed * MODULUS * RADIUS / VISCOSITY, VISCOSITY, material / MODULUS
    )
    start = time.perf_counter()
    film = solve_film(contact)
    seconds = time.perf_counter() - start
    central = 3.06 * RADIUS * speed**0.69 * material**0.56 * load**-0.1
    return {
        "seconds": seconds,
        "Hertz, GPa": contact.hertz[2] / 1e9,
        "minimum / Dowson-Higginson": film.minimum
        / (2.65 * RADIUS * speed**0.7 * material**0.54 * load**-0.13),
        "central / Dowson-Toyoda": film.central / central,
        "the same, incompressible": _incompressible(contact) / central,
        "change on a halved grid": abs(solve_film(contact, nodes=480).minimum / film.minimum - 1),
        "load error": abs((film.pressure * film.areas).sum() / contact.load - 1),
    }


def main() -> None:
    with threadpool_limits(1):
        cases = itertools.product((1e-12, 1e-11, 1e-10), (2500, 5000), (3e-5, 1e-4, 3e-4))
        table = pd.DataFrame([line_row(*case) for case in cases])
        print(table.agg(["min", "median", "max"]).T.to_string(float_format="%.3g"))
        for across in (1, 8):
            start = time.perf_counter()
            solve_film(
                LubricatedContact(0.0125, 30.0 * across, 1.0, 0.04, 15e-9, radius_across=0.0125 * across)
            )
            print(f"A point contact with radii 1 to {across}: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    main()
