import re

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

import rdrabies as rd
from rdrabies.analysis.local import local_maps, resolution_advice


def susceptible(model, densities):
    state = np.zeros((len(model.compartments), len(densities)))
    state[0] = densities
    return state


def test_each_cell_has_its_own_closed_form(sir):
    random = np.random.default_rng(0)
    densities = np.repeat(random.uniform(0, 200, 8000), random.integers(1, 4, 8000))
    densities[:5] = 0
    spread = random.choice([0, 0.3, 2], len(densities))
    state = susceptible(sir, densities)
    state[1] = 7
    numbers, speeds = local_maps(sir, state, {"D": spread})
    np.testing.assert_allclose(numbers, 0.005 * densities / 0.251)
    np.testing.assert_allclose(speeds, 2 * np.sqrt(spread * (0.005 * densities - 0.251).clip(0)))


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("sei1i2v", {"D_E": 0, "D_I1": 0.05, "D_I2": 1}),
        ("dog_field", {"q": 0.5}),
        ("delay_staged", {"D_F": 1}),
    ],
)
def test_maps_agree_with_wave_speed(name, changes):
    model = rd.load_model(name).with_parameters(**changes)
    first = model.compartments[0]
    densities = model.initial[first] * np.r_[0, np.geomspace(0.01, 100, 40)]
    numbers, speeds = local_maps(model, susceptible(model, densities), {})
    wave = rd.wave_speed(model, at={first: densities})
    assert numbers == approx(wave.R0) and speeds == approx(wave.speed, rel=1e-7)
    assert numbers[0] == speeds[0] == 0


def test_odd_models_give_nan_and_no_advice(declare, fisher):
    broken = declare({"S": 1, "I": 0}, ["S -> I: S * I", "I ->: I * log(a)"], {"I": 1}, a=-1)
    for model in (rd.load_model("bali_linear"), declare({"U": 1}, ["-> U: 1"]), broken):
        state = susceptible(model, [1.0, 2.0])
        numbers, speeds = local_maps(model, state, {})
        assert not np.isfinite(numbers).any() and not (speeds > 0).any()
        assert resolution_advice(model, state, {}, 100.0, 2) is None
    assert np.ravel(local_maps(fisher, np.ones((1, 1)), {})) == approx([np.nan, 2], nan_ok=True)


def grid_error(cell, order):
    """Of Fisher's front with r = 0.5 and D = 2, from the grid's own dispersion relation."""

    def speed(s):
        half = np.sinh(s * cell / 2)
        slope = 2 * half if order == 2 else (27 * half - np.sinh(1.5 * s * cell)) / 12
        return (0.5 + 2 * (slope / cell) ** 2) / s

    return abs(minimize_scalar(speed, bounds=(0.1, 0.6)).fun / 2 - 1)


@pytest.mark.parametrize(("order", "fine", "coarse"), [(2, 1.35, 1.5), (4, 2.4, 2.8)])
def test_advice_starts_at_two_percent_and_names_a_size_that_does(fisher, order, fine, coarse):
    state = np.zeros((1, 10))
    assert grid_error(fine, order) < 0.02 < grid_error(coarse, order)
    assert resolution_advice(fisher, state, {}, fine, order) is None
    advice = resolution_advice(fisher, state, {}, coarse, order)
    assert grid_error(float(re.search(r"cell = ([\d.]+)", advice)[1]), order) < 0.02


def test_advice_for_the_thesis_model():
    model = rd.load_model("sei1i2v")
    assert resolution_advice(model, susceptible(model, [350.0]), {}, 1.0, 2) is None
    assert re.search(
        r"about 7\.\d%", resolution_advice(model, susceptible(model, [350.0]), {}, 5.0, 2)
    )


def test_a_map_is_judged_by_its_typical_inhabited_cell():
    model = rd.load_model("sei1i2v")
    village = susceptible(model, [0] * 50 + [150] * 45 + [4000] * 5)
    assert resolution_advice(model, village, {}, 2.0, 2) is None
    city = susceptible(model, [0] * 50 + [150] * 10 + [4000] * 40)
    assert "40% of the land" in resolution_advice(model, city, {}, 2.0, 2)
