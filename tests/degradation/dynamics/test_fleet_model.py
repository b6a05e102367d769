"""The fast actuator model against statics, closed forms and its sensors' stated figures."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

from degradation import PhysicsError
from degradation.dynamics.actuator import draw_build
from degradation.dynamics.flanks import build_flanks
from degradation.dynamics.fleet_model import Conditions, fly_extensions
from degradation.dynamics.sensors import white_noise
from degradation.dynamics.tooth_pairs import PLACES, Crack, elastic_share
from phm.machine.load import load_machine, with_overrides
from phm.machine.physics import build_actuator

STEADY = slice(3000, 9000)
CALM = Conditions(speed=157.0, load=50e3, gust=0.0, gust_corner=12.0)


def actuator_with(**changes):
    return build_actuator(with_overrides(load_machine("flight"), {"drive_line.stroke_mm": 40, **changes}))


def fly(actuator, conditions=CALM, cracks=(), build=None):
    build = build or draw_build(actuator, None)
    flanks = build_flanks(actuator.gears, actuator.mesh, build, cracks)
    return fly_extensions(actuator, build, flanks, conditions, 1, np.random.default_rng(0))


def test_a_stroke_holds_its_speed_and_draws_the_current_that_statics_asks_for():
    signals = fly(actuator_with())
    speed = np.polyfit(signals.time[STEADY], np.unwrap(signals.angle)[STEADY], 1)[0]
    peak_current = math.sqrt(2 * np.mean(signals.currents[:, STEADY] ** 2))
    assert speed == pytest.approx(157, rel=1e-3)
    assert peak_current == pytest.approx(50e3 * 5e-3 / math.tau / 0.9 / 4 / 0.9, rel=5e-3)
    assert signals.position[-100:].mean() == pytest.approx(0.04, abs=1e-4)


def test_sensors_have_their_stated_steps_and_noise():
    signals = fly(actuator_with())
    for values, step in ((signals.currents, 80 / 2**12), (signals.angle, math.tau / 2**16)):
        np.testing.assert_allclose(values / step, np.rint(values / step), atol=1e-5)
    quantised = math.sqrt(3 * (0.04**2 + (80 / 2**12) ** 2 / 12))
    assert signals.currents.sum(axis=0).std() == pytest.approx(quantised, rel=0.03)
    assert np.diff(signals.position[STEADY]).std() == pytest.approx(math.sqrt(2) * 10e-6, rel=0.04)
    assert np.diff(signals.vibration[-150:]).std() > 2.0


def test_the_quick_noise_is_normal_and_white():
    noise = white_noise(np.random.default_rng(3), 200_000).astype(float)
    assert stats.kstest(noise, "norm").pvalue > 0.01
    assert abs(np.corrcoef(noise[1:], noise[:-1])[0, 1]) < 0.01


def test_a_crack_of_no_depth_changes_nothing():
    actuator = actuator_with()
    np.testing.assert_allclose(
        fly(actuator, cracks=(Crack("sun", 3, 0.0),)).vibration, fly(actuator).vibration
    )


@pytest.mark.parametrize(("site", "cycles"), [("sun", 6), ("planet", 18), ("ring", 18)])
def test_a_crack_recurs_at_its_gears_fault_frequency(site, cycles):
    actuator = actuator_with(**{"sensors.resolver_bits": 40, "drive_line.stroke_mm": 100})
    change = (fly(actuator, cracks=(Crack(site, 0, 0.4),)).vibration - fly(actuator).vibration)[3000:30000]
    power = np.abs(np.fft.rfft(change * np.hanning(change.size))) ** 2
    harmonic = np.fft.rfftfreq(change.size, 1e-4) / (157 / math.tau * 13.5 / cycles)
    near = np.abs(harmonic - np.rint(harmonic)) < 0.06
    assert power[near].sum() > 0.95 * power.sum()
    assert power[near & (np.rint(harmonic) % 3 != 0)].sum() > 0.3 * power.sum()  # and at no shorter period


def test_pairs_in_contact_share_the_whole_force():
    actuator = actuator_with()
    contacts = build_flanks(actuator.gears, actuator.mesh, draw_build(actuator, None))[0].drive
    for mesh in range(2):
        share = elastic_share(contacts, mesh, 590.0)
        assert np.trapezoid(share, PLACES) * contacts.contact_ratio[mesh] == pytest.approx(1, rel=0.01)


def test_spacing_errors_have_the_stated_scatter():
    actuator, rng = actuator_with(), np.random.default_rng(1)
    errors = np.concatenate([draw_build(actuator, rng).stages[0].ring_errors for _ in range(50)])
    assert errors.std() == pytest.approx(1e-6, rel=0.05)


def test_a_speed_beyond_the_supply_is_refused():
    with pytest.raises(PhysicsError, match="Lower the load or the speed"):
        fly(actuator_with(), dataclasses.replace(CALM, speed=300.0))
