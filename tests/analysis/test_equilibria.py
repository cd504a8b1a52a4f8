import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import rdrabies as rd
from rdrabies.analysis.stability import hurwitz_determinants


def endemic(model):
    return [e for e in rd.analyze(model).equilibria if e.kind == "endemic"]


def test_a_conserved_total_decides_both_equilibria(sir):
    free, sick = rd.analyze(sir).equilibria
    assert free.state == approx({"S": 100, "I": 0, "R": 0})
    infected = (100 - 50.2) * 0.001 / 0.251
    assert sick.state == approx({"S": 50.2, "I": infected, "R": 250 * infected}, rel=1e-10)
    assert (free.behaviour, sick.behaviour) == ("saddle", "stable focus")
    assert len(sick.eigenvalues) == 3 and sick.eigenvalues[0] == 0
    trace, determinant = 0.005 * infected + 0.001, 0.005 * infected * 0.251
    assert sick.hurwitz == approx((trace, trace * determinant))
    assert sick.period == approx(2 * np.pi / np.sqrt(determinant - trace**2 / 4))


def test_a_closed_epidemic_has_no_endemic_state(sir):
    found = rd.analyze(sir.with_parameters(mu=0))
    assert approx(2) == found.R0
    assert [e.kind for e in found.equilibria] == ["disease-free"]
    assert any("burns out" in note for note in found.notes)
    assert rd.analyze(sir.with_parameters(mu=0, beta=0.001)).equilibria[0].stable


@pytest.mark.parametrize("total", [1e-2, 1e9])
@pytest.mark.parametrize("R0", [1 + 1e-8, 1.001, 3, 1e4])
def test_seir_at_any_scale_and_near_the_threshold(total, R0):
    mu, k, gamma = 0.001, 0.04, 0.25
    beta = R0 * (k + mu) * (gamma + mu) / (k * total)
    (found,) = endemic(rd.load_model("seir").with_parameters(A=mu * total, beta=beta))
    assert found.state["S"] == approx(total / R0, rel=1e-10)
    assert found.state["I"] == approx(mu * (R0 - 1) / beta, rel=1e-6, abs=0)
    assert found.stable


@pytest.mark.parametrize("R0", [0.5, 1 - 1e-8, 1])
def test_none_at_or_below_the_threshold(sir, R0):
    (free,) = rd.analyze(sir.with_parameters(beta=R0 * 0.00251)).equilibria
    assert free.behaviour == ("marginal" if R0 == 1 else "stable node")


@pytest.mark.parametrize("a", [3, 2.742])  # The two meet at a = 2.7419.
def test_a_backward_bifurcation_gives_two(declare, a):
    flows = ["S -> I: beta * S * I * (1 + a * I)", "I -> S: I"]
    model = declare({"S": 1, "I": 0}, flows, beta=0.7833, a=a)
    roots = np.sort(np.roots([-a, a - 1, 1 - 1 / 0.7833]))
    low, high = endemic(model)
    assert [low.state["I"], high.state["I"]] == approx(roots, rel=1e-8)
    assert (low.stable, high.stable) == (False, True)
    assert any("persist" in note for note in rd.analyze(model).notes)
    assert rd.wave_speed(model, at="endemic").background["I"] == approx(roots[1])


def test_each_of_two_strains_has_its_own(declare):
    flows = ["-> S: 1", "S ->: 0.1 * S", "S -> I1: 0.2 * S * I1", "S -> I2: 0.5 * S * I2"]
    model = declare({"S": 1, "I1": 1, "I2": 1}, [*flows, "I1 ->: I1", "I2 ->: I2"])
    weak, strong = endemic(model)
    assert weak.state == approx({"S": 5, "I1": 0.5, "I2": 0})
    assert strong.state == approx({"S": 2, "I1": 0, "I2": 0.8})
    assert (weak.stable, strong.stable, rd.analyze(model).R0) == (False, True, approx(5))


def test_a_compartment_that_nothing_feeds_is_empty():
    (found,) = endemic(rd.load_model("sei1i2v").with_parameters(nu=0))
    assert found.state["V"] == 0 and found.stable


@pytest.mark.parametrize("start", [1e-6, 5, 1e4])
def test_logistic_hosts_settle_at_capacity(declare, start):
    flows = ["-> S: 0.5 * S * (1 - S / 40)", "S -> I: 0.1 * S * I", "I ->: I"]
    free, sick = rd.analyze(declare({"S": start, "I": 0}, flows)).equilibria
    assert free.state["S"] == approx(40, rel=1e-12)
    assert sick.state == approx({"S": 10, "I": 3.75})


@pytest.mark.parametrize(
    ("alpha", "word"), [(0.001150685, "grow"), (0.0009041096, None), (0.0005, "decline")]
)
def test_proportions_settle_at_the_initial_total(alpha, word):
    model = rd.load_model("sei1i2v").with_parameters(alpha=alpha, beta=1e-4)
    found, (delta, nu) = rd.analyze(model), (0.001369863, 0.0004931506)
    free = found.equilibria[0]
    assert free.state["S"] == approx(800 * (alpha + delta) / (alpha + delta + nu), rel=1e-12)
    assert free.stable and found.R0 < 1
    assert [w for w in ("grow", "decline") if w in " ".join(found.notes)] == [word] * bool(word)


def test_growth_with_immigration_is_held_too(declare):
    flows = ["-> S: 1 + 0.1 * S", "S -> I: 0.1 * S * I", "I ->: I"]
    found = rd.analyze(declare({"S": 20, "I": 0}, flows))
    assert approx(2) == found.R0 and "grow at 0.15" in found.notes[0]


def test_a_count_of_the_dead_does_not_hide_the_equilibria(declare):
    flows = ["-> S: 1", "S -> Dead: 0.1 * S", "S -> I: 0.2 * S * I", "I -> Dead: I"]
    free, sick = rd.analyze(declare({"S": 1, "I": 1, "Dead": 0}, flows)).equilibria
    assert free.state["S"] == approx(10)
    assert sick.state == approx({"S": 5, "I": 0.5, "Dead": np.nan}, nan_ok=True)
    assert sick.stable


def test_everyone_infected_is_an_equilibrium_of_si(declare):
    (found,) = endemic(declare({"S": 9, "I": 1}, ["S -> I: S * I"]))
    assert found.state == approx({"S": 0, "I": 10}) and found.stable


@pytest.mark.parametrize(
    ("rate", "states", "stable"),
    [
        ("U * (U - 2) * (1 - U / 7)", [0, 2, 7], [True, False, True]),
        ("U * log(1e6 / (U + 1))", [0, 1e6 - 1], [False, True]),
    ],
)
def test_a_model_without_infection_lists_all(declare, rate, states, stable):
    found = rd.analyze(declare({"U": 1}, [f"-> U: {rate}"]))
    assert [e.state["U"] for e in found.equilibria] == approx(states)
    assert [e.stable for e in found.equilibria] == stable
    assert found.R0 is None and "infected = true" in found.notes[0]


def test_a_model_without_flows(declare):
    model = declare({"S": 1, "I": 1}, [])
    assert rd.analyze(model).R0 == 0 and rd.analyze(model).equilibria
    assert rd.wave_speed(model).speed == 0


def test_an_outflow_from_an_empty_compartment_is_reported(declare):
    with pytest.raises(rd.SolverError, match="empty compartment"):
        rd.analyze(declare({"S": 1, "I": 1}, ["S ->: 1 + S", "S -> I: S * I", "I ->: I"]))


def test_hurwitz_determinants_of_a_cubic_and_with_a_zero_pivot():
    assert hurwitz_determinants([1, 6, 11, 6]) == (6, 60, 360)
    assert hurwitz_determinants([1, 0, 2, 3]) == (0, -3, -9)


@pytest.mark.parametrize("name", ["sei1i2v", "prodromal_furious"])
@settings(max_examples=15)
@given(exponents=st.lists(st.floats(-1, 1), min_size=14, max_size=14))
def test_random_equilibria_have_no_residual(name, exponents):
    model = rd.load_model(name)
    changed = {k: v * 10**e for (k, v), e in zip(model.parameters.items(), exponents, strict=False)}
    model = model.with_parameters(**{k: min(v, 1) if k == "pi" else v for k, v in changed.items()})
    found = endemic(model)
    if name == "prodromal_furious":
        assert len(found) == (rd.analyze(model).R0 > 1)
    for equilibrium in found:
        state = np.array(list(equilibrium.state.values()))
        assert np.all(np.abs(model._equations.rhs(state, model.parameters)) < 1e-11 * state)
        assert equilibrium.stable == all(minor > 0 for minor in equilibrium.hurwitz)
