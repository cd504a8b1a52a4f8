import copy
import pickle
import random

import numpy as np
import pytest

import rdrabies as rd

SIR = {
    "compartments": {"S": {"initial": 99}, "I": {"initial": 1, "infected": True}, "R": 0},
    "parameters": {"beta": {"value": 0.005, "max": 1}, "gamma": 0.25},
    "flows": {"infection": "S -> I: beta * S * I", "recovery": "I -> R: gamma * I"},
}


def changed(table, key, value):
    document = copy.deepcopy(SIR)
    (document.setdefault(table, {}) if table else document)[key] = value
    return document


def test_right_hand_side_and_jacobian():
    model = rd.load_model(SIR)
    state = [80.0, 10.0, 10.0]
    assert model._equations.rhs(state, model.parameters) == pytest.approx([-4, 1.5, 2.5])
    expected = [[-0.05, -0.4, 0], [0.05, 0.15, 0], [0, 0.25, 0]]
    np.testing.assert_allclose(model._equations.jacobians(state, model.parameters)[0], expected)


@pytest.mark.parametrize("method", ["LSODA", "compiled"])
def test_any_identifier_is_a_name(method, tmp_path):
    compartments = ["time", "x", "land", "β", "total_x", "f_div"]
    parameters = ["lambda", "pi", "t", "exp", "E", "import"]
    pairs = list(zip(compartments, parameters, strict=True))
    model = {
        "compartments": {name: {"initial": 1, "diffusivity": "pi"} for name in compartments},
        "parameters": {name: 0.1 * (k + 1) for k, name in enumerate(parameters)},
        "flows": {name: f"{name} ->: {rate} * {name} * exp(0)" for name, rate in pairs},
    }
    solver = {"method": method, "rtol": 1e-7}
    scenario = rd.Scenario(model, domain={"length": 2, "cell": 1}, time={"end": 1}, solver=solver)
    result = rd.simulate(scenario, tmp_path / "odd.nc")
    for k, name in enumerate(compartments):
        assert result[name][-1] == pytest.approx(np.exp(-0.1 * (k + 1)), rel=1e-5)
        assert result.total(name)[-1] == pytest.approx(2 * np.exp(-0.1 * (k + 1)), rel=1e-5)


@pytest.mark.parametrize(
    ("document", "advice"),
    [
        (changed(None, "flow", {}), 'Did you mean "flows"'),
        (changed(None, "format", 2), "Upgrade"),
        (changed(None, "time_unit", "week"), '"day" or "year"'),
        (changed("compartments", "E", {"infectd": True}), r'\[compartments\] E.*"infected"'),
        (changed("compartments", "E", {"initial": -1}), "0 or more"),
        (changed("compartments", "a b", 0), "cannot be a name"),
        (changed("parameters", "S", 1), "in both"),
        (changed("parameters", "mu", float("nan")), "finite"),
        (changed("parameters", "gamma", -0.25), "min"),
        (changed("flows", "loss", "Q ->: 1"), "not a compartment"),
        (changed("flows", "loss", "S -> I"), "no rate"),
        (changed("flows", "loss", "S ->: gamma * I(t + 1)"), "delay"),
        (changed("outcomes", "cases", ["infectoin"]), 'Did you mean "infection"'),
        (changed("states", "endemic", {}), "another name"),
    ],
)
def test_bad_declarations_say_where_and_why(document, advice):
    with pytest.raises(rd.InputError, match=advice):
        rd.load_model(document)


@pytest.mark.parametrize(
    "values", [{"beta": -1}, {"beta": 2}, {"beta": float("nan")}, {"beta": "1"}, {"bta": 1}]
)
def test_bad_values_are_refused(values):
    with pytest.raises(rd.InputError, match="beta"):
        rd.load_model(SIR).with_parameters(**values)


def test_a_value_of_any_type_in_any_place_is_read_or_refused():
    junk = [None, True, -1, 10**400, "x", "", [], [1], {}, {"value": []}, float("inf"), {1: 2}]
    rng, refused = random.Random(1), 0
    for _ in range(600):
        document = table = copy.deepcopy(rd.load_model("sei1i2v").to_dict())
        key = rng.choice(list(table))
        while isinstance(table[key], dict) and rng.random() < 0.8:
            table = table[key]
            key = rng.choice(list(table))
        table[key] = rng.choice(junk)
        try:
            rd.load_model(document)
        except rd.InputError:
            refused += 1
    assert refused > 400


def test_a_model_survives_copying():
    model = rd.load_model(SIR).with_parameters(beta=0.01)
    for other in (rd.load_model(model.to_dict()), pickle.loads(pickle.dumps(model))):
        assert dict(other.parameters) == {"beta": 0.01, "gamma": 0.25}
        assert other._equations.changes == model._equations.changes


def test_an_unmarked_stage_of_infection_is_pointed_out():
    flows = {"bite": "S -> R: beta * S * I", "onset": "R -> I: gamma * R", "death": "I ->: I"}
    with pytest.warns(rd.RdrabiesWarning, match="R is filled by infection"):
        rd.load_model({**SIR, "flows": flows})
