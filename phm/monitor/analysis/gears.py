"""Gear analysis: whether the data allow it, and the indicators of each shaft and planetary fault period."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from features.indicators import (
    CLEAR_STRENGTH,
    bearing_spectra,
    measure_average,
    own_residual,
    ratio,
    signature,
    strike_strength,
)
from features.rotation import Kinematics, RotatingPart
from features.spectra import (
    CLEAR_LINE,
    FEWEST_PERIODS,
    MESH_HARMONICS,
    Average,
    Run,
    average_runs,
    is_second_harmonic,
    mesh_lines,
    run_spectrum,
)
from phm.monitor.analysis.motion import Motion
from phm.monitor.analysis.results import Analysis, Effect, Kind, Watch
from phm.monitor.analysis.signals import Signal

FULL_PERIODS = 5  # judgement: with fewer, other shafts' lines stay in the average, so records are pooled
SAMPLES_PER_MESH = 2.5  # Nyquist's 2, and room for a recorder's anti-alias filter
LEAST_GEAR_RATE = 500.0  # Hz; assumed where no speed or tooth count says more
SPECTRUM_TURNS = 64  # resolves a 64th of an order, at a cost that does not grow with the record
LEAST_DOMINANCE = 0.6  # judgement: more would refuse sound gearboxes with loud neighbouring lines
FAINTEST_MESH = 3.5  # times the local floor; noise reaches it in 1 bin of 5,000


def allows_gears(train: Kinematics, motion: Motion | None, rate: float, analysis: Analysis) -> bool:
    """Whether any mesh can be seen at this sample rate and with this angle; says why where not."""
    known = bool(train.meshes) and motion is not None
    needs = [SAMPLES_PER_MESH * float(mesh) * motion.speed_hz for mesh in train.meshes] if motion else []
    effect = Effect.INCOMPLETE if train.meshes else Effect.NOTE
    if rate < (max(needs) if known else LEAST_GEAR_RATE):
        partly = known and rate >= min(needs)
        what = f"of stage {needs.index(max(needs)) + 1} " if partly else ""
        remedy = f"; record at {max(needs):.0f} Hz or more" if known else ""
        cause = f"the sample rate of {rate:.5g} Hz is too low for a mesh line"
        analysis.report(effect, f"gear analysis {what}declined: {cause}{remedy}")
        return partly
    if not train.meshes:
        return False
    if motion is None:
        cause = "the shaft speed is unknown; name a tacho, angle or speed channel, or state speed_rpm"
    elif not motion.exact:
        cause = motion.doubt or "no mesh line lies where the stated teeth and speed put it"
        cause += "; check the teeth and the speed, or add a tacho"
        effect, analysis.levels_count = Effect.UNSOUND, motion.doubt is None  # they go with the speed
    else:
        return True
    analysis.report(effect, f"gear analysis declined: {cause}")
    return False


def record_spectra(
    sensors: Sequence[tuple[Signal, Sequence[Run]]], highest: float, analysis: Analysis
) -> list[np.ndarray]:
    """Order spectra, shape (2, orders), of the start of each sensor's longest run; one is kept for plots."""
    longest = [max(runs, key=lambda run: run.track.span) for _, runs in sensors if runs]
    spectra = [np.stack(run_spectrum(next(run.blocks(SPECTRUM_TURNS), run))) for run in longest]
    if spectra:
        analysis.curves[f"spectrum/{sensors[0][0].role}"] = spectra[0][
            :, spectra[0][0] <= (MESH_HARMONICS + 1.5) * highest
        ][:, :20000]
    return spectra


def meshes_agree(train: Kinematics, spectra: Sequence[np.ndarray], analysis: Analysis) -> bool:
    """Whether the vibration bears out the tooth counts and the measured speed."""
    top = min((spectrum[0, -1] for spectrum in spectra), default=0.0)
    stages = {
        number: float(mesh)
        for number, (mesh, plain) in enumerate(zip(train.meshes, train.in_phase, strict=True), start=1)
        if plain and SAMPLES_PER_MESH * mesh <= 2 * top
    }
    if not stages or spectra[0][0, 1] > min(stages.values()) / 100:  # too coarse to tell
        return True
    lines = dict(zip(stages, mesh_lines(spectra, list(stages.values())), strict=True))
    remedy = "check the tooth counts, pulses_per_rev, the sample rate and the sensor"
    # A wrong count moves every mesh after it, so the first that misfits is the one to name.
    stage = next((n for n, line in lines.items() if line.dominance < LEAST_DOMINANCE), next(iter(lines)))
    worst = min(lines.values(), key=lambda line: line.dominance)
    overall = math.prod(line.dominance for line in lines.values()) ** (1 / len(lines))
    if (
        overall < LEAST_DOMINANCE or worst.dominance < LEAST_DOMINANCE / 2
    ) and worst.rival_prominence > CLEAR_LINE:
        cause = (
            f"the mesh line contradicts the stated teeth or speed: stage {stage} should mesh at order "
            f"{stages[stage]:.4g}, but the spectrum points to {lines[stage].rival_order:.4g}"
        )
    elif is_second_harmonic(spectra, min(stages.values())):
        cause = "the mesh line contradicts the stated teeth or speed: the spectrum points to half the speed"
    elif max(line.prominence for line in lines.values()) < FAINTEST_MESH:
        cause = "no mesh line lies where the stated teeth and speed put it"
        analysis.levels_count = False
    else:
        return True
    analysis.report(Effect.UNSOUND, f"{cause}; {remedy}")
    return False


def add_gear_indicators(key: str, runs: Sequence[Run], train: Kinematics, analysis: Analysis) -> None:
    """`key` names the signal."""
    averages: dict[Fraction, Average | None] = {}
    short = []
    for source in train.sources:
        first = source.order not in averages  # parts that repeat at one rate share an average and a watch
        if first:
            averages[source.order] = average_runs(runs, float(source.order))
        average = averages[source.order]
        if average is None:
            short.append(source)
            continue
        name = f"{key}_{source.key}"
        if meshes := train.mesh_orders(source):
            for indicator, value in measure_average(average.values, meshes)._asdict().items():
                analysis.add(f"{name}_{indicator}", value)
        if first:
            _add_own_part(name, average, source, train, analysis)
    if short:
        geared = [source for source in train.sources if source.teeth]
        effect = Effect.INCOMPLETE if all(source in short for source in geared) else Effect.NOTE
        names = ", ".join(dict.fromkeys(source.name for source in short))
        needed = math.ceil(FEWEST_PERIODS / min(source.order for source in short))
        text = f"too few turns to judge {names}: record {needed} turns of the input shaft"
        analysis.report(effect, text, steadiness=True)


def add_strikes(
    key: str, runs: Sequence[Run], train: Kinematics, bearing_orders: Sequence[float], analysis: Analysis
) -> None:
    """How plainly each part strikes once in its period. This finds ringing that no average keeps in phase."""
    spectra = bearing_spectra(runs, 1.0, 4 * max(float(source.order) for source in train.sources))
    for source in {source.order: source for source in reversed(train.sources)}.values():
        if spectra is not None and f"{key}_{source.key}" in analysis.signatures:
            foreign = (*train.mesh_orders(source), *train.shared_orders(source))
            own = [float(k * source.order) for k in range(1, 32) if all(k % each for each in foreign)]
            watch = Watch(Kind.GEAR, source.name, 0.2, roughness=1.5, floor=CLEAR_STRENGTH)
            analysis.add(
                f"{key}_{source.key}_strikes", strike_strength(spectra, np.array(own), bearing_orders), watch
            )


def _add_own_part(
    name: str, average: Average, source: RotatingPart, train: Kinematics, analysis: Analysis
) -> None:
    foreign = (*train.mesh_orders(source), *train.shared_orders(source))
    meshes = [float(mesh / source.order) for mesh in train.meshes]
    own, noise = (
        own_residual(each, foreign, meshes, source.is_shaft) for each in (average.values, average.noise)
    )
    pooled = average.periods < FULL_PERIODS
    for measure, size, scatter in (("rms", np.std, 0.1), ("peak", np.ptp, 0.15)):
        noise_name = f"{name}_noise_{measure}"
        watch = Watch(Kind.GEAR, source.name, scatter, 1.0, roughness=1.5, noise=noise_name, pooled=pooled)
        analysis.add(f"{name}_own_{measure}", float(size(own)), watch)
        analysis.add(f"{name}_noise_{measure}", float(size(noise)))
    analysis.add(
        f"{name}_noise_share", ratio(noise.std(), math.sqrt(max(own.var() - noise.var(), 0.1 * own.var())))
    )
    analysis.watches[f"{name}_departure"] = Watch(
        Kind.DEPARTURE, source.name, 0.1, noise=f"{name}_noise_share", pooled=pooled
    )
    analysis.signatures[name] = signature(own).astype(np.complex64)
