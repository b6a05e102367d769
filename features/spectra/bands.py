"""A whole spectrum in narrow bands of equal relative width, and how it differs from healthy ones."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from features._arrays import Floats, Ints
from features.spectra.averaging import Run, run_spectrum

BAND_STEP = np.log(2) / 24  # 3 %: about the width over which a line wanders in one record
BAND_HZ = 4.0 * np.exp(BAND_STEP * np.arange(360))  # to 131 kHz; stored spectra have these bands
_BLOCK_TURNS, _MOST_BLOCKS = 64, 8  # eight blocks know a band to a few per cent, however long the record
_FEWEST_BINS = 16  # of the padded spectrum, in a band: fewer would scatter by over a quarter
_USABLE = 0.8  # of half the sample rate; above it lie a recorder's filter and the interpolation's loss
_THIRD_OCTAVE = 9  # bands


def band_levels(runs: Sequence[Run], speed_hz: float) -> Floats:
    """ln of the amplitude density at each of BAND_HZ, NaN beyond the signal's range.

    The spectrum is taken over orders and set out at `speed_hz`, so a changing speed does not smear its lines.
    """
    blocks = [block for run in runs for block in run.blocks(_BLOCK_TURNS)] or list(runs)
    longest = max(block.track.span for block in blocks)
    blocks = [block for block in blocks if block.track.span > longest / 2]
    densities = []
    for index in np.unique(np.linspace(0, len(blocks) - 1, _MOST_BLOCKS).round().astype(int)):
        orders, amplitude = run_spectrum(blocks[index])
        hertz = orders * speed_hz
        half = np.maximum(BAND_HZ * BAND_STEP, _FEWEST_BINS * hertz[1]) / 2
        above = np.cumsum(amplitude[::-1] ** 2)[::-1]  # from the quiet end, lest rounding swamp it
        power = np.interp(BAND_HZ - half, hertz, above) - np.interp(BAND_HZ + half, hertz, above)
        inside = (BAND_HZ - half > 4 * hertz[1]) & (BAND_HZ + half < _USABLE * hertz[-1])
        densities.append(np.where(inside, np.maximum(power, 1e-12 * above[0] + 1e-300) / (2 * half), np.nan))
    return np.log(np.mean(densities, axis=0)) / 2


def _at_speed(levels: Floats, speed_logs: Floats) -> Floats:
    """Each row with its lines moved up by that ln of speed: [2, row, band], as they were and as moved."""
    bands: Ints = np.arange(BAND_HZ.size) - np.rint(speed_logs / BAND_STEP).astype(int)[:, None]
    moved = np.take_along_axis(levels, bands.clip(0, BAND_HZ.size - 1), axis=1)
    return np.stack([levels, moved]) + speed_logs[:, None] / 2  # levels go roughly as the speed


def spectrum_change(levels: Floats, healthy: Floats, speed_logs: Floats) -> tuple[float, float]:
    """How far `levels` lie from the rows of `healthy`, whose speeds are lower by `speed_logs`: two factors.

    The first is the RMS difference over frequency, either way, from the likest healthy spectrum. The second
    is the greatest rise of one band over all of them. Resonances stay at their frequency and lines at their
    order, so a healthy spectrum may be read in either way. NaN if they share no band.
    """
    healthy = _at_speed(healthy, speed_logs).reshape(-1, BAND_HZ.size)
    shared = np.isfinite(levels + healthy)
    if not shared.any():
        return np.nan, np.nan
    healthy, shared = healthy[shared.any(axis=1)], shared[shared.any(axis=1)]
    thirds = [
        ndimage.convolve1d(np.where(shared, np.exp(2 * each), 0.0), np.ones(_THIRD_OCTAVE)) + 1e-300
        for each in (levels, healthy)
    ]
    weights = shared * BAND_HZ
    distance = np.sqrt((weights * np.log(thirds[0] / thirds[1]) ** 2).sum(axis=1) / weights.sum(axis=1)) / 2
    mask = ndimage.maximum_filter1d(np.where(shared, healthy, -np.inf).max(axis=0), 3)
    return float(np.exp(distance.min())), float(np.exp((levels - mask)[shared.any(axis=0)].max()))
