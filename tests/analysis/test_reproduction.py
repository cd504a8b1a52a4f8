import math

import pytest
from pytest import approx

import rdrabies as rd
from rdrabies.analysis.symbolic import latex_name
from rdrabies.model.evaluation import evaluate
from rdrabies.model.expression import symbol
from rdrabies.model.parser import parse


def value_of(formula, values):
    known = {**values, **formula.where}
    return evaluate(parse(formula.text, {name: symbol(name) for name in known}), known)


def test_sir_by_hand(sir):
    found = rd.analyze(sir)
    assert approx(0.5 / 0.251, rel=1e-12) == found.R0
    assert found.doubling_time == approx(math.log(2) / 0.249)
    assert found.formula.text == "S*beta/(gamma + mu)" and found.formula.where == {"S": 100}
    assert found.formula.latex == r"\frac{S \beta}{\gamma + \mu}"
    assert found.threshold("beta") == approx(0.00251, rel=1e-10)
    assert found.threshold("mu") == approx(0.25, rel=1e-10)
    assert found.threshold("D") is None
    assert found.elasticities["R0"] == approx(
        {"beta": 1, "gamma": -0.25 / 0.251, "mu": -0.001 / 0.251, "D": 0}, abs=1e-7
    )
    assert found.elasticities["speed"] == approx(
        {"beta": 0.25 / 0.249, "gamma": -0.125 / 0.249, "mu": -0.0005 / 0.249, "D": 0.5}, abs=1e-7
    )


@pytest.mark.parametrize("name", sorted({*rd.list_models()} - {"bali_linear"}))
def test_a_formula_holds_for_other_values_too(name):
    model = rd.load_model(name)
    other = model.with_parameters(**{k: 0.93 * v for k, v in model.parameters.items()})
    formula, elsewhere = rd.analyze(model).formula, rd.analyze(other)
    assert formula.text == elsewhere.formula.text
    assert value_of(elsewhere.formula, other.parameters) == approx(elsewhere.R0, rel=1e-10)


def test_two_hosts_that_infect_each_other(declare):
    flows = ["S1 -> I1: S1 * (a * I1 + b * I2)", "S2 -> I2: S2 * c * I1"]
    flows += ["I1 -> S1: I1", "I2 -> S2: 2 * I2"]
    model = declare({"S1": 1, "I1": 0, "S2": 4, "I2": 0}, flows, a=1, b=3, c=1)
    found = rd.analyze(model)
    assert approx(3, rel=1e-12) == found.R0  # The larger root of x² - x - 6.
    assert value_of(found.formula, model.parameters) == approx(3)


def test_independent_strains_give_the_larger(declare):
    flows = ["S -> I1: a * S * I1", "S -> I2: b * S * I2", "I1 -> S: I1", "I2 -> S: I2"]
    model = declare({"S": 1, "I1": 0, "I2": 0}, flows, a=2, b=3)
    assert value_of(rd.analyze(model).formula, {"a": 5, "b": 3}) == 5


def test_a_stage_of_fixed_length_counts_its_survivors(declare):
    flows = ["S -> E: beta * S * I", "E -> I: beta * S(t - 2) * I(t - 2) * exp(-0.2)"]
    flows += ["E -> S: 0.1 * E", "I -> S: 0.5 * I"]
    found = rd.analyze(declare({"S": 10, "E": 0, "I": 0}, flows, beta=0.2))
    assert approx(4 * math.exp(-0.2)) == found.R0


def test_names_that_mean_something_to_sympy(declare):
    flows = ["S -> I: N * E1 * lambda * β * S * I", "I -> S: pi * gamma * I"]
    values = {"N": 1, "E1": 2, "lambda": 3, "β": 4, "pi": 5, "gamma": 6}
    formula = rd.analyze(declare({"S": 1, "I": 0}, flows, **values)).formula
    assert value_of(formula, values) == approx(0.8)
    assert [latex_name(name) for name in ("beta_dh", "I1", "λ", "rate_of_x")] == [
        r"\beta_{dh}",
        "I_{1}",
        r"\lambda",
        r"\mathrm{rate}_{of,x}",
    ]


def test_no_meaning_where_the_infected_never_leave(fisher):
    found = rd.analyze(fisher)
    assert (found.R0, found.formula, found.threshold("r")) == (None, None, None)
    assert found.growth_rate == 0.5 and "never leave" in found.notes[0]
    assert [e.state["I"] for e in found.equilibria] == approx([0, 3])


def test_a_threshold_from_a_parameter_that_is_zero():
    # 1.2 S/N = 1 with S/N = w / (w + nu), where w is the turnover plus the waning.
    assert rd.analyze("dog_field").threshold("nu") == approx(0.2 * 2 / 730.5, rel=1e-9)


def test_a_jump_over_one_is_no_threshold(declare):
    model = declare({"S": 1, "I": 0}, ["S -> I: 2 * step(a - 1) * S * I", "I -> S: I"], a=3)
    assert rd.analyze(model).threshold("a") is None


@pytest.mark.parametrize(
    ("rate", "message"), [("(2 + sin(t)) * S * I", "t = 0"), ("S * I^0.5", "infinitely steeply")]
)
def test_a_doubtful_linearisation_warns(declare, rate, message):
    model = declare({"S": 1, "I": 0}, [f"S -> I: {rate}", "I -> S: I"])
    for call in (rd.analyze, rd.wave_speed):
        with pytest.warns(rd.RdrabiesWarning, match=message):
            call(model)


def test_a_period_of_zero_is_refused():
    with pytest.raises(rd.InputError, match="division by a parameter"):
        rd.analyze(rd.load_model("dog_field").with_parameters(incubation=0))


def test_a_misspelt_parameter_gets_a_suggestion(sir):
    with pytest.raises(rd.InputError, match='Did you mean "beta"'):
        rd.analyze(sir).threshold("betta")
