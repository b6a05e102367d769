"""Mesh lines: checking them against the tooth counts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from features._arrays import Floats
from features.spectra.averaging import local_floor

MESH_HARMONICS = 3  # judgement: higher ones are seldom above the noise or under half the sample rate
CLEAR_LINE = 5.0  # times the local median amplitude; noise reaches it in 1 bin of 30 million
NEIGHBOURHOOD = 0.15  # of a line's order, searched for a rival; judgement: a few teeth miscounted


class MeshLine(NamedTuple):
    """How one stage's mesh shows.

    `prominence`: its best odd harmonic over the local floor. `dominance`: its fundamental, or all its
    harmonics if that is more, over the tallest other lines nearby. `rival_order` and `rival_prominence`: the
    tallest of those, as a fundamental.
    """

    prominence: float
    dominance: float
    rival_order: float
    rival_prominence: float


def mesh_lines(spectra: Sequence[Floats], meshes: Sequence[float]) -> list[MeshLine]:
    """Look for each mesh in the order spectra, shape (2, orders), of one or more sensors."""
    own, other = np.zeros((2, len(meshes), MESH_HARMONICS))
    prominence = np.zeros(len(meshes))
    rivals = [(0.0, math.nan, 0.0)] * len(meshes)
    for orders, amplitude in spectra:
        step = orders[1]
        amplitude = amplitude[: int((MESH_HARMONICS + 1) * max(meshes) / step)]
        amplitude = amplitude / math.sqrt(float(amplitude @ amplitude) or 1.0)
        height = amplitude / local_floor(amplitude, 128)
        unexplained = amplitude.copy()
        for mesh in meshes:
            for centre in np.rint(np.arange(mesh / step, amplitude.size, mesh / step)).astype(int):
                unexplained[max(0, centre - 4) : centre + 5] = 0.0
        for stage, mesh in enumerate(meshes):
            for harmonic in range(1, MESH_HARMONICS + 1):
                centre = round(harmonic * mesh / step)
                if centre + 2 > amplitude.size:
                    break
                line = slice(max(0, centre - 1), centre + 2)
                low = int(centre * (1 - NEIGHBOURHOOD))
                rival = low + int(np.argmax(unexplained[low : int(centre * (1 + NEIGHBOURHOOD)) + 1]))
                own[stage, harmonic - 1] += amplitude[line].max() ** 2
                other[stage, harmonic - 1] += unexplained[rival] ** 2
                if harmonic % 2:  # even ones alone would fit twice the speed as well
                    prominence[stage] = max(prominence[stage], height[line].max())
                found = (float(unexplained[rival]), rival * step / harmonic, float(height[rival]))
                rivals[stage] = max(rivals[stage], found, key=lambda item: item[0])
    other += 1e-300
    dominance = np.sqrt(np.maximum(own.sum(axis=1) / other.sum(axis=1), own[:, 0] / other[:, 0]))
    return [MeshLine(prominence[stage], dominance[stage], *rivals[stage][1:]) for stage in range(len(meshes))]


def is_second_harmonic(spectra: Sequence[Floats], mesh: float) -> bool:
    """Whether the slowest mesh's line is only the second harmonic of a far taller one, in every sensor."""

    def halved(orders: Floats, amplitude: Floats) -> bool:
        half, whole = (amplitude[np.abs(orders - line) <= 1.5 * orders[1]].max() for line in (mesh / 2, mesh))
        return bool(half > 2 * whole and half > 2 * CLEAR_LINE * np.median(amplitude[orders < mesh]))

    return mesh > 6 and all(halved(*spectrum) for spectrum in spectra)  # lower lines are the shaft's own
