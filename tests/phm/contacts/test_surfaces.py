"""Surface files, `phm surface` and `phm contact`, and what a surface does to a rating."""

import math
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import phm
from degradation.tribology.roughness import ground_profile

X = np.arange(1200) * 2.0  # µm
Z = 0.5 * np.sin(math.tau * X / 80) + 2e-3 * X
LINE = [
    "--radius-mm", 10, "--load-n-per-mm", 200, "--speed-m-s", 2, "--viscosity-pa-s", 0.04,
    "--pressure-viscosity-per-gpa", 17,
]  # fmt: skip
GEARS = """
stage = [{{ type = "parallel", teeth = [21, 63], module_mm = 2, face_mm = 24, material = "case_hardened"{} }}]
load_case = [{{ torque_nm = 150, speed_rpm = 1500, oil_c = 70 }}]
"""


def write_x3p(path):
    axis = "<AxisType>I</AxisType><DataType>D</DataType><Increment>2e-6</Increment><Offset>0</Offset>"
    main = (
        '<p:ISO5436_2 xmlns:p="http://www.opengps.eu/2008/ISO5436_2"><Record1>'
        "<Revision>ISO5436 - 2000</Revision><FeatureType>SUR</FeatureType>"
        f"<Axes><CX>{axis}</CX><CY>{axis}</CY><CZ><AxisType>A</AxisType><DataType>D</DataType></CZ></Axes>"
        "</Record1><Record3><MatrixDimension><SizeX>1200</SizeX><SizeY>8</SizeY><SizeZ>1</SizeZ>"
        "</MatrixDimension><DataLink><PointDataLink>bindata/data.bin</PointDataLink></DataLink>"
        "</Record3></p:ISO5436_2>"
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("main.xml", main)
        archive.writestr("bindata/data.bin", np.tile(1e-6 * Z, 8).astype("<f8").tobytes())


@pytest.mark.parametrize("kind", ["profile", "gaps", "nanometres", "map", "x3p"])
def test_every_form_of_file_gives_the_waves_figures(cli, tmp_path, kind):
    path, table = tmp_path / "flank.csv", pd.DataFrame({"distance (mm)": X / 1e3, "height (µm)": Z})
    if kind == "x3p":
        pytest.importorskip("SurfaceTopography")
        write_x3p(path := tmp_path / "flank.x3p")
    elif kind == "map":
        pd.DataFrame(
            {"x_um": np.tile(X, 6), "y_um": np.repeat(np.arange(6.0), X.size), "z_um": np.tile(Z, 6)}
        ).to_csv(path, index=False)
    elif kind == "nanometres":
        pd.DataFrame({"Z [nm]": 1e3 * Z, "X [um]": X}).to_csv(path, index=False, sep=";", decimal=",")
    else:
        table.loc[100:139, "height (µm)"] *= np.nan if kind == "gaps" else 1
        table.drop(range(400, 440) if kind == "gaps" else []).to_csv(path, index=False)
    found = cli("surface", path, "--json").json
    assert (found["ra_um"], found["rq_um"]) == approx((1 / math.pi, 0.5 / math.sqrt(2)), rel=0.01)
    assert found["correlation_length_um"] == approx(80 * math.acos(0.2) / math.tau, rel=0.02)
    row = next(row for row in found["flow_factors"] if row["film_ratio"] == 3)
    assert row["homogenised_across"] == approx(1 + 1.5 * 2 / 9, rel=0.015)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "x,z\n1,2\n2,3\n", "no unit of length"),
        ("a.csv", "z (um)\n1\n2\n", "1 columns"),
        ("a.x3p", "PK", "surface"),
    ],
)
def test_a_bad_surface_names_the_cause(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(phm.InputError, match=message):
        phm.surface(tmp_path / name)


@pytest.fixture
def finishes(tmp_path):
    dent = -3e-6 * np.exp(-(((np.arange(4000) - 2000) / 40) ** 2))
    for name, rq, more in (("ground", 0.5e-6, 0), ("fine", 0.06e-6, 0), ("dented", 0.06e-6, dent)):
        heights = ground_profile(rq, 25e-6, count=4000).heights[:, 0] + more
        pd.DataFrame({"x (um)": np.arange(4000), "z (um)": 1e6 * heights}).to_csv(
            tmp_path / f"{name}.csv", index=False
        )
        (tmp_path / f"{name}.toml").write_text(GEARS.format(f', surface = "{name}.csv"'))
    return tmp_path


def test_the_contact_command_at_a_point_and_along_a_path(cli, finishes):
    smooth = cli("contact", *LINE, "--json").json
    assert (smooth["friction"], smooth["asperity_load_share"], smooth["life_factor"]) == approx(
        (0, 0, 1), abs=1e-9
    )
    picture = finishes / "picture.png"
    rough = cli(
        "contact",
        *LINE,
        "--slide-roll",
        0.3,
        "--surface",
        finishes / "ground.csv",
        "--plot",
        picture,
        "--json",
    ).json
    assert (
        0 < rough["asperity_load_share"] < 0.5 and 0.02 < rough["friction"] < 0.1 and rough["life_factor"] < 1
    )
    path = cli("contact", finishes / "fine.toml", "--plot", picture, "--json").json["path"]
    assert min(path, key=lambda row: row["flash_k"]) is min(path, key=lambda row: abs(row["slide_roll"]))
    assert cli("surface", finishes / "ground.csv", "--plot", picture).code == 0
    for wrong in (["--load-n", 5], ["--slide-roll", 3], ["--radius-mm", -1], ["flight"]):
        assert cli("contact", *LINE, *wrong).code == 2


def test_a_finer_flank_lasts_longer_and_a_dent_takes_that_away(finishes):
    def pitting(name):
        return phm.rate(finishes / f"{name}.toml").query("mode == 'pitting'").iloc[0]

    ground, fine, dented = map(pitting, ("ground", "fine", "dented"))
    assert fine.life > 2 * ground.life and dented.life < fine.life / 2
    stated = phm.surface(finishes / "ground.csv")["ra_um"]
    (finishes / "stated.toml").write_text(GEARS.format(f", roughness_ra_um = {stated}"))
    assert ground.margin == approx(
        pitting("stated").margin, rel=0.03
    )  # an ordinary finish rates as ISO has it


def test_a_raceways_dent_and_a_dirtier_oil_shorten_a_bearings_life(finishes):
    def life(**keys):
        bearing = {
            "kind": "ball", "dynamic_rating_kn": 14, "fatigue_limit_kn": 0.335, "radial_load_kn": 2,
            "elements": 9, "element_diameter_mm": 7.94, "pitch_diameter_mm": 39,
        }  # fmt: skip
        machine = {
            "bearing": [bearing | keys],
            "load_case": [{"torque_nm": 1, "speed_rpm": 1500, "oil_c": 70}],
        }
        return phm.rate(machine).query("mode == 'bearing'").life.iloc[0]

    fine = str(finishes / "fine.csv")
    assert life(surface=fine) == approx(life(), rel=0.05)
    assert life(surface=str(finishes / "dented.csv")) < 0.9 * life()
    assert life(surface=fine, contamination=0.9) > life(surface=fine, contamination=0.2)
