"""Losses of gear stages that do not depend on load (Calamante 2020, section 3.2)."""

from dataclasses import astuple, dataclass

import numpy as np

from degradation._errors import warn_range
from degradation.gears import GearTrain, Stage

# Growth of each loss in the cold: the least and the most that aircraft actuators show.
TEMPERATURES = np.array([-62.0, -54, -40, -30, -20, 0, 20])
WINDAGE_GROWTH = np.array([[2.85, 2.25, 1.5, 1.23, 1.13, 1.05, 1], [5, 3.5, 1.85, 1.37, 1.2, 1.1, 1]])
TARE_GROWTH = np.array([[3.9, 3, 1.5, 1.3, 1.2, 1.08, 1], [16, 8, 3.5, 2, 1.3, 1.12, 1]])
BREAKOUT_GROWTH = np.array([[8, 6, 2.2, 1.7, 1.5, 1.15, 1], [19, 10, 4.5, 2.5, 1.6, 1.25, 1]])


@dataclass(frozen=True)
class Drag:
    """Coefficients at 20 °C; the defaults are the middles of the published ranges."""

    tare: float = 1.25  # N·m per m of pitch diameter
    windage: float = 3.5e-4  # N·m·s² per m² of squared pitch diameter
    breakout_factor: float = 2.15
    cold_severity: float = 0.5  # 0 takes the least growth in the cold, 1 the most


@dataclass(frozen=True)
class DragTorques:
    """Magnitudes at the input: `tare` and `breakout` in N·m, `windage` in N·m per (rad/s)²."""

    tare: float
    breakout: float
    windage: float

    def running(self, speed: float) -> float:
        return self.tare + self.windage * speed**2


def drag_torques(stage: Stage, drag: Drag, temperature: float) -> DragTorques:
    """The drag of `stage` with its oil at `temperature` in °C."""
    if temperature < TEMPERATURES[0]:
        warn_range("the drag tables end at -62 °C; their last row is used")
    columns = np.array([1 - drag.cold_severity, drag.cold_severity])
    tare_growth, breakout_growth, windage_growth = (
        float(np.interp(temperature, TEMPERATURES, columns @ table))
        for table in (TARE_GROWTH, BREAKOUT_GROWTH, WINDAGE_GROWTH)
    )
    driver, driven = 2 * stage.meshes[0].driver.pitch_radius, 2 * stage.meshes[0].driven.pitch_radius
    referred = (driver / driven) ** 3
    tare = drag.tare * (driver + referred * driven)
    return DragTorques(
        tare=tare * tare_growth,
        breakout=tare * drag.breakout_factor * breakout_growth,
        windage=drag.windage * (driver**2 + referred * driven**2) * windage_growth,
    )


def train_drag(train: GearTrain, drag: Drag, temperature: float) -> DragTorques:
    """The drag of all stages, referred to the input."""
    stages = np.array([astuple(drag_torques(stage, drag, temperature)) for stage in train.stages])
    return DragTorques(*(stages / np.power.outer(train.reductions[:-1], (1, 1, 3))).sum(axis=0).tolist())
