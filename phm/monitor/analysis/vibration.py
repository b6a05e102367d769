"""Vibration indicators other than the gears': levels, the whole spectrum, and bearings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from features.indicators import (
    CLEAR_STRENGTH,
    FIXED_BANDS,
    FULL_BEARING_TURNS,
    LEAST_BEARING_TURNS,
    BearingSpectra,
    bearing_spectra,
    clearest_fault,
    fault_strengths,
    level_indicators,
    octave_floors,
    steady_rms,
    tallest_line,
    without_drift,
    without_shafts,
)
from features.spectra import Run, band_levels
from phm.monitor.analysis.drive import running_parts
from phm.monitor.analysis.motion import Motion, steady_tracks
from phm.monitor.analysis.parts import Bearing, least_bearing_rate
from phm.monitor.analysis.results import POOLED_RECORDS, Analysis, Effect, Kind, Watch
from phm.monitor.analysis.signals import Signal, joined

# These are judgements. All but the floor are only priors, which a unit's own baseline corrects.
LEVEL = Watch(Kind.LEVEL, speed_power=1.0, roughness=3.0)  # one mesh line on a resonance can rule it
FLOOR = Watch(Kind.LEVEL, speed_power=1.0, roughness=0.5)  # its band stays put as the speed changes
TALLEST_LINE = Watch(Kind.LEVEL, scatter=0.1, floor=1.5 * CLEAR_STRENGTH)
IMPULSIVENESS = Watch(Kind.LEVEL, scatter=0.1)
SPECTRUM_SHIFT = Watch(Kind.LEVEL, scatter=0.05, floor=2.0)  # 6 dB all over is more than a run-in gives
SPECTRUM_RISE = Watch(
    Kind.LEVEL, scatter=0.15, floor=4.0
)  # a healthy line doubles easily; twice that is 12 dB
SNAPSHOT_SCATTER = 0.12  # of a floor that rests on ten short frames
NOMINAL_HZ = 30.0  # a usual shaft speed, which sets the resolution where the speed is unknown
POOLED_STRENGTH = 2.5  # noise gives about 1.6 in a record of three turns, and 2.5 in one of 100
SHORT = f"a short record, so impacts and lines are judged on the median of the last {POOLED_RECORDS} records"


def add_levels(signal: Signal, motion: Motion | None, whole: bool, analysis: Analysis) -> None:
    """With `whole`, the noise floors and the spectrum too."""
    parts = running_parts(signal, motion)
    values = joined([without_drift(part, signal.rate) for part in parts])
    speed = motion.speed_hz if motion else NOMINAL_HZ
    # In so few turns a stray knock cannot be told from one that repeats.
    short = values.size / signal.rate * speed < FULL_BEARING_TURNS
    rms, kurtosis, crest_factor = level_indicators(values)
    analysis.add(f"{signal.key}_rms", rms, replace(LEVEL, pooled=short))
    analysis.add(f"{signal.key}_kurtosis", kurtosis, replace(IMPULSIVENESS, pooled=short))
    analysis.add(f"{signal.key}_crest_factor", crest_factor)
    if short:
        analysis.add(f"{signal.key}_steady_rms", steady_rms(values), LEVEL)
        analysis.report(Effect.NOTE, SHORT, steadiness=True)
    if not whole:
        return
    floor = replace(FLOOR, scatter=SNAPSHOT_SCATTER) if short else FLOOR
    for centre, level in octave_floors(parts, signal.rate, short).items():
        analysis.add(f"{signal.key}_floor_{centre}hz", level, floor)
    runs = signal.runs(motion.running if motion else steady_tracks(signal, speed))
    if runs:
        analysis.spectra[signal.key] = band_levels(runs, speed).astype(np.float32)
        analysis.watches[f"{signal.key}_spectrum_shift"] = replace(SPECTRUM_SHIFT, pooled=short)
        analysis.watches[f"{signal.key}_spectrum_rise"] = replace(SPECTRUM_RISE, pooled=short)


def add_bearing(
    bearing: Bearing,
    sensors: Sequence[tuple[Signal, Sequence[Run]]],
    motion: Motion | None,
    shaft_orders: Sequence[float],
    tolerance: float,
    analysis: Analysis,
) -> None:
    """Strength of each fault's lines in whichever sensor shows them best."""
    analysis.bearing_faults[bearing.name] = None
    declined = f"analysis of {bearing.name} declined"
    if motion is None:
        remedy = "name a tacho, angle or speed channel, or state speed_rpm"
        analysis.report(Effect.INCOMPLETE, f"{declined}: the shaft speed is unknown; {remedy}")
        return
    needed = least_bearing_rate(bearing, motion.speed_hz)
    rate = max(signal.rate for signal, _ in sensors)
    if rate < needed:
        analysis.report(
            Effect.INCOMPLETE, f"{declined}: the sample rate of {rate:.5g} Hz is below {needed:.0f} Hz"
        )
        return
    tolerance = 0.0 if motion.exact else min(tolerance, 3 * motion.relative_sd)
    found = []
    for signal, runs in sensors:
        spectra = bearing_spectra(runs, bearing.shaft_order, max(bearing.faults.values()))
        if spectra is not None and signal.rate >= needed:
            found.append(without_shafts(spectra, shaft_orders, tolerance))
    if not found:
        analysis.report(
            Effect.INCOMPLETE, f"{declined}: too few turns; record {LEAST_BEARING_TURNS} of its shaft"
        )
        return
    if bearing.shaft_order / found[0].resolution < FULL_BEARING_TURNS:
        _add_pooled_lines(bearing, found, tolerance, analysis)
        return
    _add_fault_lines(bearing, found, tolerance, analysis)
    lowest = bearing.faults["cage"] / 2
    clearest = max(found, key=lambda spectra: tallest_line(spectra, lowest)[1])
    analysis.add(f"{bearing.key}_spectral_kurtosis", clearest.kurtosis)
    analysis.add(f"{bearing.key}_band_hz", clearest.centre_hz)
    analysis.curves[f"envelope/{bearing.name}"] = np.stack([clearest.orders, clearest.heights.max(axis=0)])
    if motion.exact and not motion.refined:  # only then are the shafts' own lines surely gone
        order, height = tallest_line(clearest, lowest)
        analysis.add(f"{bearing.key}_tallest_line", height, TALLEST_LINE)
        if height > TALLEST_LINE.floor and analysis.bearing_faults[bearing.name] is None:
            analysis.clues.append(f"impacts repeat at input order {order:.3g}, which fits no part described")


def _add_fault_lines(
    bearing: Bearing, found: Sequence[BearingSpectra], tolerance: float, analysis: Analysis
) -> None:
    """A sound bearing may show its lines in one band, so the fixed bands each get a limit of their own."""
    strengths = {
        part: [fault_strengths(spectra, order, tolerance) for spectra in found]
        for part, order in bearing.faults.items()
    }
    best = {part: float(max(bands.max() for bands in each)) for part, each in strengths.items()}
    fault = analysis.bearing_faults[bearing.name] = clearest_fault(best)
    for part, each in strengths.items():
        # One fault's sidebands fall near the others' lines, so all of them point to the clearest.
        watch = Watch(Kind.BEARING, f"{bearing.name} {fault or part}", 0.1, floor=CLEAR_STRENGTH)
        analysis.add(f"{bearing.key}_{part}", best[part], watch)
        in_band = replace(watch, floor=0.8 * CLEAR_STRENGTH)  # one band gives noise fewer chances
        for band in range(FIXED_BANDS):
            analysis.add(f"{bearing.key}_{part}_band{band + 1}", max(bands[band] for bands in each), in_band)


def _add_pooled_lines(
    bearing: Bearing, found: Sequence[BearingSpectra], tolerance: float, analysis: Analysis
) -> None:
    """Under eight turns the cage is not seen, and parts whose lines lie close are named together."""
    orders = {part: order for part, order in bearing.faults.items() if part != "cage"}
    best = {
        part: float(max(fault_strengths(spectra, order, tolerance).max() for spectra in found))
        for part, order in orders.items()
    }
    analysis.bearing_faults[bearing.name] = clearest_fault(best)
    for part, order in orders.items():
        alike = " or ".join(
            name for name, other in orders.items() if abs(other - order) < found[0].resolution
        )
        watch = Watch(Kind.BEARING, f"{bearing.name} {alike}", 0.15, floor=POOLED_STRENGTH, pooled=True)
        analysis.add(f"{bearing.key}_{part}", best[part], watch)
    analysis.report(Effect.NOTE, SHORT, steadiness=True)
