"""Healthy flights of a machine that is being fitted, to set beside the measured ones."""

import itertools
from collections.abc import Iterator

from phm.duty import Duty
from phm.machine import Machine
from phm.recordings import Recording
from phm.simulation import HEALTHY, Life

_SEED = 0


def healthy_recordings(machine: Machine, units: int, flights: int = 1) -> Iterator[Recording]:
    duty = Duty(machine)
    for unit in range(1, units + 1):
        yield from (recording for recording, _ in itertools.islice(Life(duty, _SEED, unit, HEALTHY), flights))
