"""Noise and errors of the sensors."""

import math
from collections.abc import Sequence

import numpy as np

from phm.fitting.survey import Survey
from phm.fitting.values import Values
from phm.machine import output_units

_FLOOR = 0.1  # quantile of the vibration's spectrum that is taken for its noise, below the gears' lines
_USABLE_BAND = 0.8  # of half the sample rate; above it an anti-aliasing filter acts
_ONE_UNIT = "as large as this unit's"


def _pooled(
    values: Values, key: str, samples: Sequence[float], most: float = math.inf, note: str = ""
) -> None:
    known = np.array([each for each in samples if math.isfinite(each)])
    if known.size:
        deviation = float(known.std(ddof=1) / math.sqrt(known.size)) if known.size > 1 else math.nan
        values.fit(key, min(float(np.median(known)), most), deviation, note)


def _unquantised(values: Values, key: str, span: float, levels: Sequence[float]) -> tuple[list[float], float]:
    """The noise less that of `key` bits over `span`, and their step. Too few bits are raised."""
    bits, quietest = (
        values.get(key, getattr(values.machine().sensors, key.partition(".")[2])),
        np.nanmin(levels),
    )
    needed = min(math.ceil(math.log2(span / math.sqrt(12) / max(quietest, 1e-12))), 32)
    if needed > bits:
        values.fit(key, bits := needed, note="at least, for so little noise")
    step = span / 2**bits
    return [math.sqrt(max(level**2 - step**2 / 12, 0)) for level in levels], step


def fit_sensors(values: Values, surveys: Sequence[Survey]) -> None:
    machine = values.machine()
    levels = {role: [each.noise[role] for each in surveys if role in each.noise] for role in surveys[0].noise}
    if "current" in levels:
        noise, _ = _unquantised(
            values, "sensors.current_bits", 2 * machine.sensors.current_range_a, levels["current"]
        )
        _pooled(values, "sensors.current_noise_a", noise)
        _pooled(values, "sensors.current_gain_sd", [each.phase_errors[0] for each in surveys], 0.2, _ONE_UNIT)
        _pooled(
            values, "sensors.current_offset_sd_a", [each.phase_errors[1] for each in surveys], note=_ONE_UNIT
        )
    if "angle" in levels:
        noise, step = _unquantised(values, "sensors.resolver_bits", math.tau, levels["angle"])
        _pooled(values, "sensors.resolver_noise_lsb", [each / step for each in noise])
        errors = [each.flight.values.get("resolver_error", math.nan) for each in surveys]
        _pooled(values, "sensors.resolver_error_rad", errors, 0.02)
    if "position" in levels:
        key, unit = ("um", 1e-6) if not output_units(machine).rotary else ("deg", math.pi / 180)
        _pooled(values, f"sensors.position_noise_{key}", [each / unit for each in levels["position"]])
        moves = [
            move
            for each in surveys
            for move in each.travel
            if np.isfinite(move.output).all() and np.ptp(move.angle) > 10
        ]
        gains = [abs(np.polyfit(move.angle, move.output, 1)[0] - 1) for move in moves]
        _pooled(values, "sensors.position_gain_sd", gains, 0.02, _ONE_UNIT)
    floors = [
        math.sqrt(np.quantile(power[1 : int(_USABLE_BAND * power.size)], _FLOOR) * each.rate / 2)
        for each in surveys
        for power in each.spectra.get("vibration", ())[1:]
    ]
    _pooled(values, "sensors.vibration_noise_m_s2", floors, note="in the unit of the recordings")
