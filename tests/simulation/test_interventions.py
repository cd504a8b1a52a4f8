import tracemalloc

import numpy as np
import pytest

import rdrabies as rd

STILL = {
    "compartments": {"S": {"initial": 100, "diffusivity": "D"}, "V": 0},
    "parameters": {"D": 0},
}
LINE = {"length": 10, "cell": 1}


def still(*campaigns, domain=LINE, **keys):
    time = {"end": 100, "every": 10}
    plans = [{"move": "S -> V", **campaign} for campaign in campaigns]
    return rd.simulate(rd.Scenario(STILL, domain=domain, campaign=plans, time=time, **keys))


@pytest.mark.parametrize("domain", [None, {"size": [3, 2], "cell": 1}])
def test_a_campaign_moves_exactly_its_coverage(method, domain):
    campaign = [{"move": "S -> V", "coverage": 0.7, "time": 1000}]
    scenario = rd.Scenario(
        "sei1i2v", domain=domain, time={"end": 3650, "every": 50}, solver={"method": method}
    )
    plain, result = rd.simulate(scenario), rd.simulate(scenario.with_values({"campaign": campaign}))
    moved, left = result["doses_given"][20], result["total_S"][20]
    assert moved / (moved + left) == pytest.approx(0.7, abs=1e-12)
    assert moved == pytest.approx(0.7 * plain["total_S"][20], rel=1e-4)
    assert result["doses_given"].tolist() == [0] * 20 + [moved] * 54


def test_every_animal_is_accounted_for(method):
    scenario = rd.Scenario(
        "sei1i2v",
        parameters={"nu": [{"time": 70, "value": "0.001 * x"}]},
        domain={"size": [8, 5], "cell": 1},
        initial={"S": "300 + 20 * x"},
        introduction=[{"compartment": "I2", "count": 3, "at": [1, 1], "time": 12.5}],
        campaign=[
            {"move": "S, E -> V", "coverage": 0.4, "time": 60, "duration": 5},
            {"move": "S ->", "doses": 500, "time": 90, "where": {"at": [4, 2], "radius": 2}},
        ],
        time={"end": 150, "every": 30},
        solver={"method": method},
    )
    result = rd.simulate(scenario)
    change = {
        name: result.total(name) - result.total(name)[0] for name in result.model.compartments
    }
    moves = [(f.source, f.target, f"cumulative_{f.name}") for f in result.model._equations.flows]
    moves += [("S", "V", "moved_S_to_V"), ("E", "V", "moved_E_to_V"), ("S", None, "culled_S")]
    for source, target, name in [*moves, (None, "I2", "introduced_I2")]:
        for compartment, sign in ((source, 1), (target, -1)):
            if compartment:
                change[compartment] += sign * result[name]
    allowed = 1e-11 if method == "compiled" else 1e-5
    assert np.abs(list(change.values())).max() < allowed * result.total("dogs")[0]
    assert result["animals_culled"][-1] == pytest.approx(500)
    assert result["doses_density"].sum() == pytest.approx(result["doses_given"][-1])
    np.testing.assert_allclose(result["outcome_cases"].sum(axis=(1, 2)), result.total("cases"))


@pytest.mark.parametrize("coverage", [0.6, 1.0])
def test_a_campaign_over_a_period_keeps_a_steady_pace(coverage):
    result = still({"coverage": coverage, "time": 20, "duration": 40})
    done = np.clip((result.times - 20) / 40, 0, 1)
    np.testing.assert_allclose(result["total_V"], 1000 * coverage * done, atol=1e-9)


@pytest.mark.parametrize("duration", [0, 30])
def test_doses_beyond_the_animals_are_unused(duration, method):
    plan = {"doses": 700, "time": 10, "duration": duration, "where": "step(4 - x)"}
    result = still(plan, solver={"method": method})
    assert result["S"].min() >= 0
    np.testing.assert_allclose(result["V"][-1], [100] * 4 + [0] * 6, atol=1e-9)
    assert (result["doses_given"][-1], result["doses_unused"][-1]) == pytest.approx((400, 300))


def test_neighbouring_districts_share_a_cell_and_overlapping_ones_compound():
    west, east = ({"at": at, "width": 4.5} for at in (2.25, 6.75))
    split = still({"coverage": 0.7, "where": west}, {"coverage": 0.7, "where": east})
    np.testing.assert_allclose(split["V"][-1], [70] * 9 + [0], atol=1e-9)
    np.testing.assert_allclose(split["campaign_moved"], [315, 315])
    np.testing.assert_allclose(still({"coverage": 0.7}, {"coverage": 0.7})["V"][-1], 91)


def test_repeats_compound_up_to_the_last_frame():
    result = still({"coverage": 0.5, "time": 40, "every": 30, "repeat": 3}, domain=None)
    np.testing.assert_allclose(result["S"], [100] * 4 + [50] * 3 + [25] * 3 + [12.5])


@pytest.mark.parametrize(
    ("value", "integral"),
    [
        ([{"time": 1000, "value": 100}, {"time": 1000.001, "value": 0}], 0.1),
        ("100 * step(t - 1000) * step(1000.001 - t)", 0.1),
        ("10 * step(0.01 - mod(t, 365))", 1.0),
        ("exp(-((t - 1000) / 3)^2) / 10", 0.3 * np.sqrt(np.pi)),
        ("(1 + sin(2 * pi * t / 365)) / 3650", 1.0),
    ],
)
def test_no_change_is_stepped_over(method, value, integral):
    model = {"compartments": {"y": 1}, "parameters": {"k": 0}, "flows": {"loss": "y ->: k * y"}}
    scenario = rd.Scenario(
        model, parameters={"k": value}, time={"end": 3650, "every": 3650}, solver={"method": method}
    )
    assert rd.simulate(scenario)["y"][-1] == pytest.approx(np.exp(-integral), rel=1e-6)


@pytest.mark.parametrize("method", ["BDF", "compiled"])
def test_hundreds_of_campaigns_take_no_more_memory(method):
    def peak(rounds):
        plan = [{"move": "S -> V", "coverage": 0.001, "every": 1 / rounds}]
        scenario = rd.Scenario(
            STILL,
            domain={"length": 1000, "cell": 1},
            campaign=plan,
            time={"end": 1, "every": 1},
            solver={"method": method},
        )
        tracemalloc.start()
        try:
            rd.simulate(scenario)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(200) < 1.5 * peak(10)


@pytest.mark.parametrize("cell", [0.5, 0.125])
@pytest.mark.parametrize("tilt", [0, 3])
def test_a_barrier_leaks_the_same_at_any_cell_size_and_angle(cell, tilt):
    """Between two well-stirred halves the gap closes at the rate 2 L κ / A, κ = D p / (1 - p)."""
    scenario = rd.Scenario(
        STILL,
        parameters={"D": 100},
        domain={"size": [8, 6], "cell": cell},
        initial={"S": f"100 * step(4 + {tilt} * (y - 3) / 3 + 0.001 - x)"},
        barrier=[{"at": [[4.001 - tilt, 0], [4.001 + tilt, 6]], "permeability": 0.001}],
        time={"end": 10, "every": 10},
    )
    maps = rd.simulate(scenario)["S"]
    behind = maps[0] > 0
    gap = maps[-1][behind].mean() - maps[-1][~behind].mean()
    rate = 2 * np.hypot(6, 2 * tilt) * 0.1 / 0.999 / 24
    # A slanted staircase lacks half a face at each end, of the 12 / cell that it has.
    rate *= 1 - cell / 12 if tilt else 1
    assert -np.log(gap / 100) / 10 == pytest.approx(rate, rel=0.015)
    sealed = rd.simulate(scenario.with_values({"barrier.0.permeability": 0}))["S"]
    assert not sealed[-1][~behind].any()


def test_an_extinction_threshold_ends_a_false_resurgence():
    scenario = rd.Scenario(
        "sei1i2v",
        initial={"S": 400, "I2": 5},
        campaign=[{"move": "S, E -> V", "coverage": 0.99, "time": 20}],
        time={"end": 3000},
    )
    with pytest.warns(rd.RdrabiesWarning, match="artefact"):
        assert rd.simulate(scenario).total("infected")[-1] > 1
    cut = rd.simulate(scenario.with_values({"solver.extinction_threshold": 1}))
    assert cut.total("infected")[-1] < 1e-9
    assert cut.summary()["false_resurgence"] is None
    assert 20 < cut.summary()["fade_out"] < 400


def test_two_hosts_are_counted_apart():
    found = rd.simulate(rd.Scenario("dog_human_seiv", time={"end": 1e-9})).summary()["hosts"]
    assert found == pytest.approx({"dogs": 3.55e7, "people": 1.29e9 + 200_339})


@pytest.mark.parametrize(
    ("value", "integral"),
    [
        ("exp(-((t - 1000) / 5)^2 - x)", lambda x: 5 * np.sqrt(np.pi) * np.exp(-x)),
        ("step(t - 1000 - 7 * x) * step(1003 + 7 * x - t) / 3", np.ones_like),
    ],
)
def test_no_pulse_is_stepped_over_in_any_cell(value, integral):
    model = {"compartments": {"y": 1}, "parameters": {"k": 0}, "flows": {"loss": "y ->: k * y"}}
    scenario = rd.Scenario(
        model,
        parameters={"k": value},
        domain={"length": 30, "cell": 1},
        time={"end": 3650, "every": 3650},
    )
    exact = np.exp(-integral(np.arange(30) + 0.5))
    np.testing.assert_allclose(rd.simulate(scenario)["y"][-1], exact, rtol=1e-3)


def test_an_extinction_threshold_is_refused_with_delays():
    with pytest.raises(rd.InputError, match="stages"):
        rd.simulate(rd.Scenario("delay_siv", solver={"extinction_threshold": 1}))


@pytest.mark.parametrize("domain", [None, {"length": 1, "cell": 0.25}])
def test_peak_and_fade_out_do_not_depend_on_the_frames(method, domain):
    """The peak of an SIR epidemic has a closed form, and its end follows by quadrature."""
    from scipy.integrate import quad
    from scipy.optimize import brentq

    def infected(S):
        return 100 - S + 50 * np.log(S / 99)

    model = {
        "compartments": {"S": 99, "I": {"initial": 1, "infected": True}},
        "flows": {"bite": "S -> I: 0.005 * S * I", "death": "I ->: 0.25 * I"},
    }
    scenario = rd.Scenario(
        model, domain=domain, time={"end": 400, "every": 400}, solver={"method": method}
    )
    found = rd.simulate(scenario).summary()
    last = brentq(lambda S: infected(S) - 1, 5, 50)
    assert found["fade_out"] == pytest.approx(
        quad(lambda S: 200 / (S * infected(S)), last, 99)[0], rel=1e-3
    )
    assert found["peak_infected"] == pytest.approx(infected(50), rel=2e-3)


def test_two_campaigns_compound_in_a_cell_that_they_only_partly_cover():
    plan = {"coverage": 0.5, "where": {"at": 4.5, "width": 0.4}}
    assert still(plan, plan)["campaign_moved"] == pytest.approx([20, 10])
    assert still({"doses": "1.250.000"})["doses_unused"][-1] == pytest.approx(1_249_000)
