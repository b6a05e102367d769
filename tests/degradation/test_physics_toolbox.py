"""The public functions of `degradation`, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

import degradation
from degradation import Gear, Mesh, PhysicsError

MESH = Mesh(Gear(19, 2e-3, 0.02), Gear(41, 2e-3, 0.02))
CONTACT = degradation.contact_along(MESH, 4000, 150, [0.1, MESH.pitch_point])


@pytest.mark.parametrize(("member", "teeth"), [("driver", 19), ("driven", 41)])
def test_a_crack_softens_the_mesh_once_in_a_turn_of_its_gear(member, teeth):
    phases = np.arange(-50, 50, 0.125)
    sound = degradation.mesh_stiffness(MESH, phases)
    cracked = degradation.cracked_mesh_stiffness(MESH, phases, 0.3, member)
    engaged = phases % teeth < MESH.contact_ratio
    assert (cracked[engaged] < sound[engaged]).all()
    assert cracked[~engaged] == approx(sound[~engaged])
    assert degradation.cracked_mesh_stiffness(MESH, phases, 0, member) == approx(sound)


def test_a_lost_tooth_leaves_nothing_in_single_contact():
    assert degradation.cracked_mesh_stiffness(MESH, 0.8, 1.0) == 0


def test_intensity_and_stiffness_obey_irwins_relation():
    low, high = (1 / degradation.cracked_mesh_stiffness(MESH, 1 - 1e-9, ratio) for ratio in (0.299, 0.301))
    release_rate = 500**2 / (2 * 0.02) * (high - low) / (0.002 * degradation.root_thickness(MESH.driver))
    expected = math.sqrt(release_rate * 206e9 / (1 - 0.3**2))
    assert degradation.stress_intensity(MESH, 0.3, 500) == approx(expected, rel=1e-3)


def test_flash_temperature_is_bloks_and_vanishes_at_the_pitch_point():
    slip = abs(CONTACT.driver_speed[0] ** 0.5 - CONTACT.driven_speed[0] ** 0.5)
    blok = 1.11 * 0.06 * CONTACT.line_load[0] * slip / (13_600 * math.sqrt(2 * CONTACT.half_width[0]))
    # At this speed a little heat runs ahead of the contact, which Blok leaves out.
    assert degradation.flash_temperature(CONTACT, [0.06, 0.06]) == approx([blok, 0], rel=0.04, abs=1e-9)


def test_a_spectrum_of_blocks_gives_the_paris_life():
    crack = degradation.CrackGrower(degradation.Paris(1e-10, 2), math.sqrt, 1e-3, 1e-2)
    cycles, _ = crack.run([degradation.LoadBlock(1000, 100e6)])
    assert cycles[-1] == approx(math.log(10) / 1e-6, rel=1e-3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Gear(19, -1, 0.02), "module must be"),
        (lambda: Gear("19", 2e-3, 0.02), "teeth must be"),
        (lambda: Gear(19, 2e-3, 0.02, pressure_angle=20), "in rad"),
        (lambda: Mesh(MESH.driver, Gear(41, 3e-3, 0.02)), "one module"),
        (lambda: degradation.mesh_stiffness(Mesh(Gear(8, 2e-3, 0.02), MESH.driven), 0), "interference"),
        (lambda: degradation.mesh_stiffness(MESH, [0, math.nan]), "finite"),
        (lambda: degradation.cracked_mesh_stiffness(MESH, 0, 0.3, "pinion"), "'driver' and 'driven'"),
        (lambda: degradation.stress_intensity(MESH, -0.1, 1), "depth ratio"),
        (lambda: degradation.film_thickness(CONTACT, degradation.Oil()), "Oil.at"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(PhysicsError, match=cause):
        call()
