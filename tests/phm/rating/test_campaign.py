import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

import phm

# Battery life by material and temperature: Montgomery, Design and Analysis of Experiments, example 5.1.
LIVES = [
    130, 155, 74, 180, 34, 40, 80, 75, 20, 70, 82, 58, 150, 188, 159, 126, 136, 122, 106, 115, 25, 70, 58, 45,
    138, 110, 168, 160, 174, 120, 150, 139, 96, 104, 82, 60,
]  # fmt: skip
BATTERIES = pd.DataFrame(
    {"material": np.repeat([1, 2, 3], 12), "heat": np.tile(np.repeat([15, 70, 125], 4), 3), "life": LIVES}
)


def test_the_textbook_table(cli, tmp_path):
    BATTERIES.to_csv(path := tmp_path / "tests.csv", index=False)
    options = ["--response", "life", "--factors", "material, heat", "--plot", tmp_path / "pareto.png"]
    found = cli("campaign", path, *options, "--json").json
    assert [(row["name"], row["df"]) for row in found["effects"]] == [
        ("material", 2),
        ("heat", 2),
        ("material:heat", 4),
    ]
    assert [row["f"] for row in found["effects"]] == approx([7.91, 28.97, 3.56], abs=0.006)
    assert (found["effects"][2]["p"], found["error_mean_square"]) == approx((0.0186, 675.21), rel=2e-3)


def test_the_scuffing_campaigns_table():
    """Guerrieri Paleotti 2012, table 6.1, from results that are made to have its mean squares."""
    tests = pd.DataFrame(itertools.product([-1, 1], repeat=6), columns=[*"ABCDE", "repeat"])
    squares = {"A": 7189, "B": 9828, "C": 1831, "A:B": 4481, "A:C": 1103, "B:C": 2872, "A:B:C": 2099}
    tests["y"] = sum(
        np.sqrt(value / 64) * tests[name.split(":")].prod(axis=1) for name, value in squares.items()
    )
    tests["y"] += np.sqrt(299 / 2) * tests["repeat"]
    found = phm.campaign(tests, "y", list("ABCDE")).set_index("name").loc[list(squares)]
    assert list(found.f) == approx([24.04, 32.87, 6.122, 14.98, 3.689, 9.603, 7.019], rel=1e-3)
    assert list(found.p[["C", "A:C", "B:C", "A:B:C"]]) == approx([0.019, 0.064, 0.004, 0.012], abs=6e-4)
    assert found.effect["A"] == approx(2 * np.sqrt(7189 / 64))


@pytest.mark.parametrize("sums", [2, 3])
def test_an_unbalanced_campaign(sums):
    tests = BATTERIES.drop([0, 1, 9, 22, 30])
    table = anova_lm(ols("life ~ C(material, Sum) * C(heat, Sum)", tests).fit(), typ=sums).drop(
        "Intercept", errors="ignore"
    )
    found = phm.campaign(tests, "life", ["material", "heat"], sums=sums)
    assert list(found.f) == approx(list(table["F"][:3])) and "unbalanced" in found.attrs["notes"][0]


def test_without_repeats_the_highest_interactions_are_the_error_and_an_empty_cell_costs_freedom():
    single = phm.campaign(BATTERIES[::4], "life", ["material", "heat"])
    assert list(single.name) == ["material", "heat"] and single.attrs["error_df"] == 4
    assert list(phm.campaign(BATTERIES[4:], "life", ["material", "heat"]).df) == [2, 2, 3]


def test_survivors_restore_the_effect_that_stopping_the_tests_hides():
    rng, changes, chances = np.random.default_rng(0), [], []
    for _ in range(60):
        tests = pd.DataFrame(itertools.product([0, 1], [0, 1], range(10)), columns=["A", "B", "repeat"])
        strength = 100 + 20 * tests.A + rng.normal(0, 10, 40)
        tests = tests.assign(load=strength.clip(upper=120), survived=strength > 120)
        found = phm.campaign(tests, "load", ["A", "B"], survived="survived")
        changes.append(found.effect[0])
        chances += list(found.p[1:])
    assert np.mean(changes) == approx(20, abs=1.5)  # taken as failures, they give 16
    assert stats.kstest(chances, "uniform").pvalue > 0.01


@pytest.mark.filterwarnings("ignore")
def test_an_allowable_with_survivors_holds_its_confidence():
    rng, found, dropped = np.random.default_rng(1), [], []
    for _ in range(200):
        values = rng.normal(250, 20, 16)
        tests = pd.DataFrame({"temperature_c": values.clip(max=260), "failed": values < 260})
        found.append(phm.allowable(tests).iloc[0])
        dropped.append(tests[tests.failed].temperature_c.mean())
    found = pd.DataFrame(found)
    assert np.mean(found.allowable <= 250 - 1.645 * 20) == approx(0.95, abs=0.04)
    assert found["mean"].mean() == approx(250, abs=1.5) and np.mean(dropped) < 242


@pytest.mark.parametrize(
    ("table", "factors", "message"),
    [
        (BATTERIES, ["life"], "each once"),
        (BATTERIES[:12], ["material"], "same in every test"),
        (BATTERIES[::12], ["material"], "too few"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_campaign_that_cannot_tell_says_why(table, factors, message):
    with pytest.raises(phm.InputError, match=message):
        phm.campaign(table, "life", factors)
