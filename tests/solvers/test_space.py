"""Diffusion against exact solutions."""

import numpy as np
import pytest

import rdrabies as rd
from rdrabies.space.diffusion import diffusion_matrix
from rdrabies.space.grid import Grid

WAVES = {"closed": np.cos, "absorbing": np.sin, "periodic": lambda a: np.sin(a + 0.4)}


def centres(length, cell):
    return (np.arange(round(length / cell)) + 0.5) * cell


@pytest.mark.parametrize("edges", WAVES)
@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize(("sides", "method"), [((2,), "Radau"), ((2, 4), "compiled")])
def test_order_in_space(heat, edges, order, sides, method):
    """The slowest mode that fits the edges decays as exp(-k² t)."""

    def error(cell):
        numbers = [np.pi / side * (2 if edges == "periodic" else 1) for side in sides]
        waves = [WAVES[edges](k * centres(n, cell)) for k, n in zip(numbers, sides, strict=True)]
        mode = waves[0] if len(sides) == 1 else np.outer(waves[1][::-1], waves[0])
        level = 0 if edges == "absorbing" else 1
        size = {"length": sides[0]} if len(sides) == 1 else {"size": sides}
        scenario = rd.Scenario(
            heat,
            domain={**size, "cell": cell, "edges": edges},
            initial={"u": level + mode},
            time={"end": 0.1, "every": 0.1},
            solver={"method": method, "order": order, "rtol": 1e-10, "atol": 1e-12},
        )
        exact = level + mode * np.exp(-0.1 * np.sum(np.square(numbers)))
        return np.abs(rd.simulate(scenario)["u"][-1] - exact).max()

    assert np.log2(error(0.125) / error(0.0625)) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("order", [2, 4])
def test_order_with_a_varying_diffusivity(order):
    def error(cells):
        x = (np.arange(cells) + 0.5) * 2 * np.pi / cells
        grid = Grid(np.ones(cells, bool), 2 * np.pi / cells, "periodic")
        found = diffusion_matrix(grid, 2 + np.cos(x), order=order) @ np.sin(x)
        return np.abs(found + 2 * np.sin(x) + np.sin(2 * x)).max()

    assert np.log2(error(64) / error(128)) == pytest.approx(order, abs=0.05)


def test_heat_kernel(heat):
    scenario = rd.Scenario(
        heat,
        domain={"size": [40, 30], "cell": 0.2},
        introduction=[{"compartment": "u", "count": 5, "at": [18.1, 15.1]}],
        time={"end": 4, "every": 4},
    )
    x, y = np.meshgrid(centres(40, 0.2) - 18.1, centres(30, 0.2)[::-1] - 15.1)
    exact = 5 / (16 * np.pi) * np.exp(-(x**2 + y**2) / 16)
    # The five-point stencil's own error at the centre is h² / (8 D t) = 1.25e-3.
    assert np.abs(rd.simulate(scenario)["u"][-1] - exact).max() < 1.5e-3 * exact.max()


def test_fisher_wave_of_ablowitz_and_zeppetella(single, method):
    def wave(t):
        return (1 + np.exp((centres(100, 0.25) - 40 - 5 * t / 6**0.5) / 6**0.5)) ** -2.0

    scenario = rd.Scenario(
        single(["-> y: y * (1 - y)"], infected=True, D=1.0),
        domain={"length": 100, "cell": 0.25},
        initial={"y": wave(0)},
        time={"end": 10, "every": 10},
        solver={"method": method, "order": 4, "rtol": 1e-7},
    )
    assert np.abs(rd.simulate(scenario)["y"][-1] - wave(10)).max() < 1e-5


def test_animals_are_conserved_and_stay_on_their_island(heat, on_mask, method):
    rng = np.random.default_rng(0)
    land = np.zeros((14, 19), bool)
    land[:7, :9] = rng.random((7, 9)) > 0.15
    land[6, 8] = land[7:, 9:] = True  # Touches the first island at one corner only.
    land[:5, 10:] = True  # One cell of water away.
    start = np.zeros(land.shape)
    start[:7, :9] = 100 * rng.random((7, 9))
    scenario = rd.Scenario(
        heat,
        parameters={"D": 10 ** rng.uniform(-2, 1, land.shape)},
        domain={"size": [9.5, 7], "cell": 0.5},
        initial={"u": start},
        time={"end": 50},
        solver={"method": method},
    )
    result = on_mask(scenario, land)
    np.testing.assert_allclose(result["total_u"], start[land].sum() * 0.25, rtol=1e-10)
    assert np.nanmax(np.abs(result["u"][:, :, 9:])) == 0
    assert np.nanstd(result["u"][-1, :7, :9]) < 0.5 * np.nanstd(result["u"][0, :7, :9])
    assert np.array_equal(np.isnan(result["u"][-1]), ~land)


def test_layers_give_the_series_flux():
    diffusivity, cell = np.repeat([2.0, 0.05, 1.0], [4, 6, 10]), 0.5
    matrix = diffusion_matrix(Grid(np.ones(20, bool), cell), diffusivity).toarray()
    held = np.r_[1.0, np.linalg.solve(matrix[1:-1, 1:-1], -matrix[1:-1, 0]), 0.0]
    resistance = (3.5 / 2.0 + 6 / 0.05 + 9.5 / 1.0) * cell
    assert (matrix @ held)[-1] * cell == pytest.approx(1 / resistance, rel=1e-12)


def test_an_absorbing_coast_is_an_absorbing_edge():
    land = np.pad(np.ones((3, 5), bool), 2)
    island = diffusion_matrix(Grid(land, 0.5, "absorbing")).toarray()
    box = diffusion_matrix(Grid(np.ones((3, 5), bool), 0.5, "absorbing")).toarray()
    np.testing.assert_allclose(island, box)


def test_a_diffusivity_that_varies_in_time(heat, method):
    x = centres(4, 0.05)
    scenario = rd.Scenario(
        heat,
        parameters={"D": "1 + sin(t)"},
        domain={"length": 4, "cell": 0.05},
        initial={"u": 1 + np.cos(np.pi * x / 4)},
        time={"end": 2},
        solver={"method": method},
    )
    exact = 1 + np.cos(np.pi * x / 4) * np.exp(-((np.pi / 4) ** 2) * (3 - np.cos(2)))
    np.testing.assert_allclose(rd.simulate(scenario)["u"][-1], exact, atol=1e-4)


def test_fourth_order_refuses_barriers(heat):
    barrier = [{"at": 5, "permeability": 0}]
    scenario = rd.Scenario(heat, domain={"length": 10}, barrier=barrier, solver={"order": 4})
    with pytest.raises(rd.InputError, match="order = 2"):
        rd.simulate(scenario)
