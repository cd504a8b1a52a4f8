import numpy as np
import pytest
from scipy.integrate import solve_ivp

import rdrabies as rd
from rdrabies.scenario.resolve import resolve
from rdrabies.simulation.assembly import assemble
from rdrabies.solvers.lines import Lines, narrow_order

# Computed independently from the thesis's equations: S, E, I1, I2, V.
WELL_MIXED = {
    30: [71.970058, 435.42976, 10.988886, 7.8063062, 194.39138],
    365: [64.882657, 154.12200, 3.9074631, 2.7630657, 127.07796],
    3650: [87.197222, 5.0792110, 0.12656186, 0.088411641, 19.663547],
}
NAMES = ("S", "E", "I1", "I2", "V")


def states(result):
    return np.array([result[name] for name in result.model.compartments])


def worst_error(found, expected):
    """The largest relative L2 error of a compartment's last map."""
    pairs = zip(states(found)[:, -1], states(expected)[:, -1], strict=True)
    return max(np.sqrt(np.nansum((a - b) ** 2) / np.nansum(b**2)) for a, b in pairs)


@pytest.fixture(scope="module")
def town():
    """A small outbreak round a town, and a coast for it."""
    y, x = np.mgrid[:14, :18]
    land = np.hypot((x - 8) / 1.3, y - 7) < 7.5
    land[5:8, 6] = False
    start = np.zeros(land.shape)
    start[9, 3] = 1.0
    scenario = rd.Scenario(
        "sei1i2v",
        parameters={"D_E": 0, "D_I1": 0.05, "D_I2": 1},
        domain={"size": [18, 14], "cell": 1},
        initial={"S": 150 + 3000 * np.exp(-((x - 12) ** 2 + (y - 5) ** 2) / 6), "I2": start},
        time={"end": 200, "every": 50},
    )
    return scenario, land


@pytest.fixture(scope="module")
def converged(town, on_mask):
    return on_mask(town[0].with_values({"solver.method": "Radau", "solver.rtol": 1e-9}), town[1])


def test_well_mixed_reference_values(method):
    scenario = rd.Scenario("sei1i2v", time={"end": 3650, "every": 5}, solver={"method": method})
    found = states(rd.simulate(scenario))
    for day, expected in WELL_MIXED.items():
        np.testing.assert_allclose(found[:, day // 5], expected, rtol=1e-6)


def test_without_diffusion_every_cell_is_well_mixed(town, on_mask, method):
    scenario = rd.Scenario(
        "sei1i2v",
        parameters={"D_E": 0, "D_I1": 0, "D_I2": 0},
        domain={"size": [18, 14], "cell": 1},
        time={"end": 365, "every": 365},
        solver={"method": method, "rtol": 1e-8},
    )
    found = states(on_mask(scenario, town[1]))[:, -1, town[1]]
    np.testing.assert_allclose(found / np.c_[WELL_MIXED[365]], 1, rtol=1e-6)


def test_the_methods_agree_on_a_masked_map(town, converged, on_mask, method):
    result = on_mask(town[0].with_values({"solver.method": method}), town[1])
    assert result.method == method
    assert worst_error(result, converged) < 1e-3
    assert np.nanmin(states(result)) >= -result.summary()["solver"]["atol"]
    np.testing.assert_allclose(result["arrival_time"], converged["arrival_time"], atol=0.1)
    for name in ("cumulative_infection", "outcome_cases", "peak_density"):
        scale = np.nanmax(converged[name])
        np.testing.assert_allclose(result[name], converged[name], atol=1e-3 * scale)


def test_the_compiled_error_follows_the_tolerance(town, converged, on_mask):
    for rtol in (1e-3, 1e-5, 1e-7):
        solver = {"solver.method": "compiled", "solver.rtol": rtol, "solver.atol": rtol / 100}
        assert worst_error(on_mask(town[0].with_values(solver), town[1]), converged) < 10 * rtol


@pytest.mark.parametrize("every", [200, 7, 0.5])
def test_output_times_do_not_change_the_solution(town, converged, on_mask, every):
    result = on_mask(town[0].with_values({"time.every": every}), town[1])
    assert worst_error(result, converged) < 1e-3
    np.testing.assert_allclose(result["arrival_time"], converged["arrival_time"], atol=0.1)


def test_the_jacobian_is_exact_in_every_form():
    scenario = rd.Scenario(
        "dog_field",
        parameters={"q": 0.5, "D": "0.2 + x / 10", "D_S": 0.01},
        domain={"size": [4, 3], "cell": 1, "edges": "periodic"},
    )
    system = assemble(resolve(scenario))
    lines = Lines(system, narrow_order(system), None)
    vector = lines.vector(np.random.default_rng(0).uniform(1, 50, (4, 12)))
    steps = np.diag(1e-6 * vector)
    differences = [
        (lines.rhs(1, vector + s) - lines.rhs(1, vector - s)) / (2 * s.sum()) for s in steps
    ]
    dense = lines.dense_jacobian(1, vector)
    natural = vector / vector[:, None]
    np.testing.assert_allclose(dense * natural, np.transpose(differences) * natural, atol=1e-7)
    np.testing.assert_allclose(lines.sparse_jacobian(1, vector).toarray(), dense)
    i, j = np.nonzero(dense)
    np.testing.assert_allclose(lines.banded_jacobian(1, vector)[lines.band + i - j, j], dense[i, j])


@pytest.mark.parametrize("domain", [None, {"length": 3, "cell": 1}])
def test_arrival_and_peak_lie_between_frames(single, method, domain):
    """y = y0 exp(t - t²/20) peaks at t = 10."""
    scenario = rd.Scenario(
        single(["-> y: y", "y ->: y * t / 10"], initial=1e-3, infected=True),
        domain=domain,
        time={"end": 18, "every": 18},
        solver={"method": method, "arrival_threshold": 0.05},
    )
    result = rd.simulate(scenario)
    assert result["arrival_time"] == pytest.approx(10 - np.sqrt(100 - 20 * np.log(50)), abs=5e-3)
    assert result["peak_time"] == pytest.approx(10, abs=0.01)
    assert result["peak_density"] == pytest.approx(1e-3 * np.exp(5), rel=1e-3)


def test_a_deep_trough_is_followed_and_the_return_flagged(method):
    """The reference solves for log I, which has no trough to lose."""
    model = {
        "compartments": {"S": 300, "I": {"initial": 5, "infected": True}},
        "flows": {"birth": "-> S: 0.2", "bite": "S -> I: 0.004 * S * I", "death": "I ->: 0.3 * I"},
    }

    def rates(t, y):
        return [0.2 - 0.004 * y[0] * np.exp(y[1]), 0.004 * y[0] - 0.3]

    scenario = rd.Scenario(model, time={"end": 900, "every": 10}, solver={"method": method})
    with pytest.warns(rd.RdrabiesWarning, match="artefact"):
        result = rd.simulate(scenario)
    exact = solve_ivp(rates, (0, 900), [300, np.log(5)], "DOP853", result.times, rtol=1e-12, atol=0)
    assert exact.y[1].min() < np.log(1e-15)
    np.testing.assert_allclose(np.log(result["I"]), exact.y[1], atol=1e-5)
    returned = exact.t[(exact.y[1] > 0) & (exact.t > 200)][0]
    assert returned - 10 < result.summary()["false_resurgence"] <= returned


def test_auto_picks_by_size():
    def picked(**domain):
        return rd.simulate(rd.Scenario("sei1i2v", domain=domain, time={"end": 1})).method

    assert [picked(), picked(length=10, cell=1), picked(size=[40, 40], cell=1)] == [
        "LSODA",
        "LSODA",
        "compiled",
    ]


def test_bdf_on_a_million_cells_is_refused_before_fields_are_made():
    domain = {"size": [1000, 1000], "cell": 1}
    scenario = rd.Scenario("sei1i2v", domain=domain, solver={"method": "BDF"})
    with pytest.raises(rd.InputError, match=r'5,000,000 unknowns.*"compiled"'):
        resolve(scenario)


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        ("-> y: y * y", r"at day (1|0\.9+\d*|1\.0+\d*), x = 2.5 km.*compartment y.*blowing up"),
        ("y ->: sqrt(y - 0.25) + 1", r"at day .*x = .*compartment y"),
        ("-> y: 1 / (y - y)", r'at day 0.*"flow0" is inf'),
    ],
)
def test_a_failure_says_when_where_and_what(single, method, flow, message):
    scenario = rd.Scenario(
        single([flow]),
        domain={"length": 4, "cell": 1},
        initial={"y": [0.5, 0.5, 1, 0.5]},
        time={"end": 5},
        solver={"method": method},
    )
    with pytest.raises(rd.SolverError, match=message):
        rd.simulate(scenario)


def test_a_well_mixed_blow_up_is_an_error(single):
    with pytest.raises(rd.SolverError, match="blowing up"):
        rd.simulate(rd.Scenario(single(["-> y: y * y"]), time={"end": 5}))


def test_a_negative_density_is_reported_and_not_clipped(single, method):
    scenario = rd.Scenario(single(["y ->: 0.5"]), time={"end": 4}, solver={"method": method})
    with pytest.warns(rd.RdrabiesWarning, match='y goes negative.*"flow0" goes on when y is empty'):
        result = rd.simulate(scenario)
    assert result["y"][-1] == pytest.approx(-1)
    assert "goes negative" in result.warnings[0]


def test_empty_land_is_no_trouble(method):
    scenario = rd.Scenario(
        "dog_field",
        domain={"length": 30, "cell": 0.25},
        initial={"S": "100 * step(15 - x)"},
        introduction=[{"compartment": "I", "count": 5, "at": 14}],
        time={"end": 100},
        solver={"method": method},
    )
    result = rd.simulate(scenario)
    assert np.isfinite(states(result)).all()
    assert result["I"][-1, 62] > 1e-4
    assert np.abs(result["E"][:, 60:]).max() < 1e-12


FOXES = {
    "time_unit": "year",
    "compartments": {"S": 7, **{name: {"initial": 0.01, "infected": True} for name in "EI"}},
    "flows": {
        "growth": "-> S: 0.5 * S * (1 - (S + E + I) / 7)",
        "bite": "S -> E: 80 * S * I",
        "onset": "E -> I: 13 * E",
        "death": "I ->: 73 * I",
    },
}


@pytest.mark.filterwarnings("ignore:fewer than one")
@pytest.mark.parametrize(("domain", "allowed"), [(None, 1e-5), ({"length": 2, "cell": 1}, 1e-3)])
def test_troughs_below_1e_50(domain, allowed):
    def rates(t, y):
        S, E, I = np.exp(y)
        return [0.5 * (1 - (S + E + I) / 7) - 80 * I, 80 * S * I / E - 13, 13 * E / I - 73]

    result = rd.simulate(rd.Scenario(FOXES, domain=domain, time={"end": 25, "every": 1}))
    start = np.log([7, 0.01, 0.01])
    exact = solve_ivp(rates, (0, 25), start, "LSODA", result.times, rtol=1e-12, atol=1e-12).y
    assert exact[2].min() < np.log(1e-50)
    assert np.abs(result["S"].T - np.exp(exact[0])).max() < allowed * 7


@pytest.mark.parametrize("domain", [None, {"length": 40, "cell": 1}])
@pytest.mark.parametrize(
    ("spill", "count", "expected"),
    [("0", 1, np.exp(-2.5)), ("max(t - 600, 0)", 0, 16 * (1.5 + np.exp(-2.5)))],
)
def test_infection_can_return_after_it_has_faded(method, domain, spill, count, expected):
    model = {
        "compartments": {"I": {"infected": True, "diffusivity": 1}, "J": {"infected": True}},
        "parameters": {"spill": 0},
        "flows": {"in": "-> I: spill", "on": "I -> J: 0.25 * I", "out": "J ->: 0.25 * J"},
    }
    place = {"at": 0} if domain else {}
    scenario = rd.Scenario(
        model,
        parameters={"spill": spill},
        domain=domain,
        introduction=[
            {"compartment": "I", "count": n, "time": t, **place} for n, t in [(1, 1), (count, 600)]
        ],
        time={"end": 610, "every": 610},
        solver={"method": method},
    )
    area = 40 if domain and not count else 1
    assert rd.simulate(scenario)["total_I"][-1] == pytest.approx(expected * area, rel=1e-3)


def test_growth_from_far_below_atol(single, method):
    scenario = rd.Scenario(
        single(["-> y: y * (1 - y)"], initial=1e-12),
        domain={"length": 3, "cell": 1},
        time={"end": np.log(1e12)},
        solver={"method": method, "rtol": 1e-6},
    )
    assert rd.simulate(scenario)["y"][-1] == pytest.approx(0.5, rel=1e-3)


def test_a_brief_outbreak_in_a_long_run_is_seen():
    model = {
        "compartments": {"S": 1000, "I": {"initial": 0.001, "infected": True}},
        "flows": {"bite": "S -> I: 0.002 * S * I", "death": "I ->: 0.5 * I"},
    }
    result = rd.simulate(rd.Scenario(model, time={"end": 18250, "every": 365}))
    assert result["arrival_time"] == pytest.approx(np.log(10) / 1.5, rel=1e-3)
    assert result.summary()["peak_infected"] == pytest.approx(750 - 250 * np.log(4), rel=1e-4)
