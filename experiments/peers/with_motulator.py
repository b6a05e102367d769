"""motulator on the reference actuator's bare motor: speed control at 10 kHz against the nominal torque."""

import math

import work
from motulator.drive import model
from motulator.drive.control import sm
from motulator.drive.utils import SynchronousMachinePars

SECONDS, SPEED, TORQUE, INERTIA, POLE_PAIRS = 0.5, 157.0, 12.0, 7.25e-4, 4


def run() -> float:
    motor = SynchronousMachinePars(
        n_p=POLE_PAIRS, R_s=0.5, L_d=3e-3, L_q=3e-3, psi_f=0.9 / (1.5 * POLE_PAIRS)
    )
    mechanics = model.StiffMechanicalSystem(J=INERTIA, tau_L=lambda t: TORQUE + 0 * t)
    drive = model.Drive(model.VoltageSourceConverter(u_dc=270), model.SynchronousMachine(motor), mechanics)
    limits = sm.CurrentReferenceCfg(motor, nom_w_m=POLE_PAIRS * SPEED, max_i_s=30)
    control = sm.CurrentVectorControl(motor, limits, 1e-4, INERTIA, math.tau * 800, sensorless=False)
    control.speed_ctrl = sm.SpeedController(INERTIA, 300)
    control.ref.w_m = lambda t: POLE_PAIRS * SPEED
    model.Simulation(drive, control).simulate(t_stop=SECONDS)
    return mechanics.data.w_M[-1]


if __name__ == "__main__":
    seconds, speed = work.timed(run, repeats=3)
    for job in ("fleet model on flap", "fleet model on flight", "full model"):
        work.report(job, SECONDS / seconds, speed)
