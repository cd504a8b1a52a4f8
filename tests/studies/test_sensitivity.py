import math

import numpy as np
import pytest
from scipy import stats

import rdrabies as rd
from rdrabies.studies.indices import METHODS

pytest.importorskip("SALib")


def test_sobol_matches_ishigami():
    sobol, a, b = METHODS["sobol"], 7, 0.1
    design = sobol.design(4096, 3, 0)
    x, y, z = math.pi * (2 * design.T - 1)
    found = sobol.analyse(design, np.sin(x) + a * np.sin(y) ** 2 + b * z**4 * np.sin(x), 0)
    one, two, both = (1 + b * math.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * math.pi**8 / 225
    total = one + two + both
    assert found["S1"][0] == pytest.approx(np.array([one, two, 0]) / total, abs=0.01)
    assert found["ST"][0] == pytest.approx(np.array([one + both, two, both]) / total, abs=0.01)


def test_sobol_of_r0_matches_that_of_a_product(patch):
    """R0 = beta g, with g = 1 / gamma independent of beta."""
    vary = {"beta": (0.1, 0.9), "gamma": (0.1, 0.5)}
    found = rd.sensitivity(patch, vary, samples=256, outcomes=["R0"], workers=1)
    mean_beta, var_beta = 0.5, 0.8**2 / 12
    mean_g = math.log(5) / 0.4
    var_g = (1 / 0.1 - 1 / 0.5) / 0.4 - mean_g**2
    alone = {"beta": var_beta * mean_g**2, "gamma": var_g * mean_beta**2}
    total = sum(alone.values()) + var_beta * var_g
    for key, variance in alone.items():
        for index, exact in (("S1", variance), ("ST", variance + var_beta * var_g)):
            low, high = found.intervals["R0"][index][key]
            assert found.indices["R0"][index][key] == pytest.approx(exact / total, abs=0.03)
            assert low < exact / total < high


def test_morris_gives_the_slope_of_a_linear_outcome(patch):
    vary = {"beta": (0.2, 0.6), "D": stats.lognorm(1)}
    found = rd.sensitivity(patch, vary, method="morris", samples=6, outcomes=["R0"], workers=1)
    assert found.indices["R0"]["mu_star"] == pytest.approx({"beta": 0.4 / 0.2, "D": 0}, abs=1e-9)
    assert found.indices["R0"]["sigma"]["beta"] == pytest.approx(0, abs=1e-9)


def test_prcc_matches_the_inverse_of_the_rank_correlations():
    design = METHODS["prcc"].design(100, 3, 1)
    outcome = np.exp(design @ [2, -1, 0]) + np.random.default_rng(0).normal(0, 0.5, 100)
    inverse = np.linalg.inv(stats.spearmanr(np.column_stack([design, outcome])).statistic)
    expected = -inverse[3, :3] / np.sqrt(inverse[3, 3] * np.diag(inverse)[:3])
    value, low, high = METHODS["prcc"].analyse(design, outcome, 0)["PRCC"]
    assert value == pytest.approx(expected)
    assert low[0] > 0 > high[1] and low[2] < 0 < high[2]


def test_failed_samples_are_left_out_whole_or_refused(patch):
    options = {"method": "prcc", "samples": 40, "outcomes": ["R0"], "workers": 1}
    with pytest.warns(rd.RdrabiesWarning) as caught:
        found = rd.sensitivity(patch, {"beta": (-0.05, 0.95), "D": (1, 2)}, **options)
    assert "5.0% of the samples" in str(caught[-1].message)
    assert found.indices["R0"]["PRCC"] == pytest.approx({"beta": 1, "D": 0})
    with pytest.raises(rd.InputError, match="no outcome"), pytest.warns(rd.RdrabiesWarning):
        rd.sensitivity(patch, {"beta": (-1, 1)}, **options)


def test_never_arriving_counts_as_the_end(line):
    options = {"method": "morris", "samples": 4, "outcomes": [], "places": {"town": 15}}
    with pytest.warns(rd.RdrabiesWarning, match="the end is used"):
        found = rd.sensitivity(line, {"beta": (0.1, 0.7)}, workers=1, **options)
    assert -1.5 * 182 < found.indices["arrival_town"]["mu"]["beta"] < 0


def test_sobol_asks_for_a_power_of_two(patch):
    with pytest.raises(rd.InputError, match="64 or 128"):
        rd.sensitivity(patch, {"beta": (0.2, 0.4)}, samples=100)
