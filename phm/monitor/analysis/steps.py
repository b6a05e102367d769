"""One recording, checked and reduced to indicators."""

from collections.abc import Callable, Mapping, Sequence

from features.rotation import Kinematics
from phm.machine import Machine
from phm.monitor.analysis import backlash, drive, gears, vibration
from phm.monitor.analysis import sensor_checks as sensors
from phm.monitor.analysis.motion import Motion, find_motion, refine_motion, report_motion
from phm.monitor.analysis.parts import fault_lines, machine_bearings, machine_kinematics
from phm.monitor.analysis.results import Analysis, Effect
from phm.monitor.analysis.signals import Signal, Signals, joined, split_recording
from phm.recordings import Recording
from phm.support import Floats

Indicator = Callable[[Floats, float], float]


def analyse(
    recording: Recording,
    machine: Machine,
    for_model: bool = False,
    indicators: Mapping[str, Indicator] | None = None,
) -> Analysis:
    """Check a recording and compute what its data support, the user's own `indicators` included.

    With `for_model`, the gear indicators and noise floors are left out: a trained model takes their place.
    """
    analysis = Analysis()
    signals = split_recording(recording, analysis)
    if not any(role in recording.channels for role in ("vibration", "current")):
        analysis.report(Effect.STOP, "nothing to judge: name a vibration or current channel under [channels]")
    if not signals:
        return analysis
    train = machine_kinematics(machine)
    motion = find_motion(signals, machine, analysis)
    measured = motion if motion is not None and motion.measured else None
    running = measured.running if measured else None
    sensors.check_resolver(signals, analysis)
    sensors.check_position(signals, measured.tracks if measured else None, analysis)
    sensors.check_currents(signals, running, analysis)
    accelerometers = sensors.sound_accelerometers(signals, running, analysis)
    sensors.check_dropout(signals, running or [], accelerometers, analysis)
    if motion is not None and motion.running and not motion.exact:
        carriers = accelerometers or _current_signal(signals)
        motion = refine_motion(motion, carriers, train, machine.monitoring.speed_tolerance)
    report_motion(motion, max(each[0].seconds for each in signals.values()), analysis)
    if motion is not None and not motion.running:
        motion = None

    for signal in accelerometers[:1]:
        analysis.add("sample_rate_hz", signal.rate)
    drive.add_conditions(signals, motion, analysis)
    if "current" in signals:
        drive.add_current(signals, motion, machine.monitoring, for_model, analysis)
    for signal in accelerometers:
        vibration.add_levels(signal, motion, not for_model, analysis)
    for name, indicator in (indicators or {}).items():
        for signal in (*accelerometers, *signals.get("current", [])):
            analysis.add(
                f"{signal.key}_{name}", indicator(joined(drive.running_parts(signal, motion)), signal.rate)
            )
    if analysis.effect < Effect.STOP:
        if not for_model:
            backlash.add_backlash(recording, machine, analysis)
        currents = [] if for_model and accelerometers else _current_signal(signals)
        _add_rotating_parts(machine, train, motion, accelerometers, currents, for_model, analysis)
    elif "current" in signals and motion is None and signals["current"][0].rate < gears.LEAST_GEAR_RATE:
        gears.allows_gears(train, None, signals["current"][0].rate, analysis)
    return analysis


def _current_signal(signals: Signals) -> list[Signal]:
    current = drive.torque_current(signals["current"][:3]) if "current" in signals else None
    return [] if current is None else [current]


def _add_rotating_parts(
    machine: Machine,
    train: Kinematics,
    motion: Motion | None,
    accelerometers: Sequence[Signal],
    currents: Sequence[Signal],
    for_model: bool,
    analysis: Analysis,
) -> None:
    carriers = [
        (signal, signal.runs(motion.running) if motion else []) for signal in [*accelerometers, *currents]
    ]
    if not carriers:
        return
    shaking = carriers[: len(accelerometers)]
    highest = max(fault_lines(machine).values(), default=20.0)
    spectra = gears.record_spectra(shaking or carriers, highest, analysis)
    allowed = gears.allows_gears(train, motion, max(signal.rate for signal, _ in carriers), analysis)
    # The control loops may keep the mesh out of the current, so only vibration can contradict the teeth.
    if allowed and (not shaking or gears.meshes_agree(train, spectra, analysis)) and not for_model:
        fastest = max(signal.rate for signal, _ in carriers)
        for signal, runs in carriers:
            if signal.rate >= min(fastest, gears.LEAST_GEAR_RATE):
                gears.add_gear_indicators(signal.key, runs, train, analysis)
        rolling = [order for bearing in machine_bearings(machine) for order in bearing.faults.values()]
        for signal, runs in shaking:
            gears.add_strikes(signal.key, runs, train, rolling, analysis)
    orders = [*map(float, {*train.shafts, *(source.order for source in train.sources)})]
    for bearing in machine_bearings(machine) if shaking else []:
        vibration.add_bearing(bearing, shaking, motion, orders, machine.monitoring.speed_tolerance, analysis)
