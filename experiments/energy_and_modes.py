"""The full model's energy balance and its ringing: python experiments/energy_and_modes.py"""

import numpy as np
import pandas as pd

from degradation import PhysicsError
from degradation.tribology import stage_losses
from phm import load_machine, run_machine
from phm.machine import Machine, build_losses, with_overrides

NO_LOSSES = {"losses.enabled": False, "drive_line.screw_efficiency": 1.0}
NO_DAMPING = {"mesh.damping_ratio": 0.0, "drive_line.shaft_damping_nm_s_per_rad": 0.0}
# Linear meshes at rest, sampled fast enough to show every mode.
LINEAR = {
    "mesh": {"stiffness_method": "constant", "tip_relief_um": 0.0, "spacing_error_sd_um": 0.0},
    "control.rate_hz": 200e3,
    **NO_LOSSES,
    **NO_DAMPING,
}


def balance(label: str, signals: pd.DataFrame) -> None:
    energy = signals.attrs["energy_j"]
    moved = max(abs(energy["supplied"]), abs(energy["delivered"]))
    print(f"| {label} | {100 * energy['residual'] / moved:+.4f} % |")


def ringing(machine: Machine) -> None:
    """Tap the input shaft of the loaded rig, and find the spectral peak nearest to each linear mode."""
    tap = pd.DataFrame({"time_s": [0, 5e-6, 1e-5, 0.5], "speed_rpm": [0, 100, 0, 0]})
    signals = run_machine(with_overrides(machine, LINEAR), tap, rig=True)
    count = 8 * len(signals)
    spectrum = np.abs(np.fft.rfft(signals["sun_speed_rad_s"] * np.hanning(len(signals)), count))
    frequencies = np.fft.rfftfreq(count, 1 / signals.attrs["sample_rate_hz"])
    modes = np.array(signals.attrs["natural_frequencies_hz"])
    for mode in modes:
        if np.isclose(modes, mode).sum() > 1:
            continue  # the planets swing against each other, which no shaft can excite
        near = np.abs(frequencies / mode - 1) < 0.1
        found = frequencies[near][np.argmax(spectrum[near])]
        print(f"| {machine.name} | {mode:.1f} Hz | {found:.1f} Hz | {100 * (found / mode - 1):+.3f} % |")


def main() -> None:
    print("Energy that is not accounted for:")
    for machine in map(load_machine, ("flight", "bench")):
        lossless = with_overrides(machine, NO_LOSSES | {"mesh.damping_ratio": 0.0})
        try:
            balance(
                f"{machine.name} rig, no losses, no damper",
                run_machine(with_overrides(lossless, NO_DAMPING), rig=True),
            )
        except PhysicsError as error:
            print(f"{machine.name} rig, no losses, no damper: {error}")
        balance(f"{machine.name} rig, no losses, shaft damper only", run_machine(lossless, rig=True))
        balance(f"{machine.name} rig", run_machine(machine, rig=True))
        balance(f"{machine.name} stroke", run_machine(machine))
        balance(f"{machine.name} stroke, 50 % crack", run_machine(machine, cracks="sun:0.5"))
    print("Efficiency on the rig, simulated and from the mean-loss formula:")
    for machine in map(load_machine, ("flight", "bench")):
        machine = with_overrides(machine, {"run.oil_c": 20.0, "mesh.tip_relief_um": 0.0})
        signals = run_machine(machine, rig=True)
        torque, speed = signals[["input_torque_nm", "input_speed_rad_s"]].mean()
        lost = stage_losses(machine.stage[0].build(), build_losses(machine), torque, speed, 20.0)
        expected = lost.efficiency * (1 - lost.drag / torque)
        print(f"| {machine.name} | {signals.attrs['gearbox_efficiency']:.4f} | {expected:.4f} |")
    print("Linear modes and the simulated ringing:")
    for name in ("flight", "bench"):
        ringing(load_machine(name))


if __name__ == "__main__":
    main()
