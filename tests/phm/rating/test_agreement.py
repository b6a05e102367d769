"""The ratings take the same loads, and say what they assume."""

import math

import pytest
from pytest import approx

import phm

pytestmark = pytest.mark.filterwarnings("ignore::degradation._errors.RangeWarning")
STAGE = {"type": "parallel", "teeth": [21, 63], "module_mm": 2, "face_mm": 24, "material": "case_hardened"}
CASE = {"torque_nm": 90, "speed_rpm": 1500, "oil_c": 70}


def rated(mode, stage=(), case=(), **sections):
    table = phm.rate({"stage": [STAGE | dict(stage)], "load_case": [CASE | dict(case)], **sections})
    return table[table["mode"] == mode].iloc[0]


def test_a_scuffing_verdict_names_the_tip_relief_that_it_assumes():
    assumed, relieved = rated("scuffing"), rated("scuffing", scuffing={"tip_relief": True})
    assert (
        f"assumes no tip relief ({relieved.details['contact_temperature_c']:.0f} °C with it)"
        in assumed.governing
    )
    assert any("tip_relief" in each for each in assumed.assumptions) and "assumes" not in relieved.governing


def test_crack_life_takes_the_bending_ratings_load_factors_and_has_a_threshold():
    plain, loaded = {"dynamic_factor": 1.0}, {"dynamic_factor": 1.2, "face_load_factor": 1.3}
    stresses = [rated("bending", each).details["stress_mpa"] for each in (plain, loaded)]
    lives = [rated("crack", each).life for each in (plain, loaded)]
    assert lives[0] / lives[1] == approx((stresses[1] / stresses[0]) ** 2.954, rel=0.03)
    light = rated("crack", case={"torque_nm": 15})
    assert light.life == math.inf and "under the threshold" in light.governing
    assert rated("crack", case={"torque_nm": 15}, growth={"threshold_mpa_sqrt_m": 0}).life < math.inf


def test_hotter_oil_pits_sooner():
    lives = [rated("pitting", case={"oil_c": each, "torque_nm": 150}).life for each in (40, 70, 110)]
    assert lives[0] > lives[1] > 1.5 * lives[2]


def test_the_finish_acts_on_friction_only_where_asperities_touch():
    def flash(ra, rpm, oil):
        return rated(
            "scuffing", {"roughness_ra_um": ra}, {"speed_rpm": rpm, "oil_c": oil, "torque_nm": 30}
        ).details["flash_temperature_k"]

    assert flash(0.15, 9000, 30) == approx(flash(0.05, 9000, 30))
    assert flash(0.4, 100, 90) > 1.2 * flash(0.05, 100, 90)


def test_a_planets_bearing_carries_both_meshes_and_turns_on_its_pin():
    stage = {
        "type": "planetary",
        "sun": 18,
        "planet": 27,
        "ring": 72,
        "planets": 3,
        "module_mm": 2,
        "face_mm": 20,
    }
    machine = {"stage": [stage], "load_case": [CASE]}
    assert "planet_of = 1" in " ".join(phm.rate(machine).needs.dropna())
    table = phm.rate(machine | {"bearing": [{"planet_of": 1, "kind": "roller", "dynamic_rating_kn": 20}]})
    load, rpm = 2 * 90 / (3 * 0.018), 1500 * (1 - 1 / 5) * 18 / 27
    assert table[table["mode"] == "bearing"].life.iloc[0] == approx(
        1e6 * (20e3 / load) ** (10 / 3) / (60 * rpm)
    )


def test_a_misaligned_spline_frets_by_archards_law():
    spline = {
        "outer_diameter_mm": 22,
        "inner_diameter_mm": 18,
        "teeth": 10,
        "length_mm": 20,
        "wear_limit_um": 200,
    }
    assert "misalignment_deg" in rated("fretting", spline=[spline]).needs
    pressure, slip = 90 / (0.01 * 10 * 0.002 * 0.02), 4 * 0.01 * math.radians(0.2)
    life = rated("fretting", spline=[spline | {"misalignment_deg": 0.2}]).life
    assert life == approx(200e-6 / (1e-17 * pressure * slip * 1500 * 60), rel=1e-3)
