"""The tables of docs/models.md say what the package does."""

import re
from decimal import Decimal
from functools import cache

import rdrabies as rd
from rdrabies.model import parser, reading


@cache
def analysis(name, **values):
    return rd.analyze(rd.load_model(name).with_parameters(**values))


def state(name, index, **values):
    return analysis(name, **values).equilibria[index].state


def least_ratio(name):
    return float(rd.wave_speed(name, amplitudes=(3, 2, 1)).conditions["I1"].split(">")[1])


QUANTITIES = {
    "disease-free S at N = 800": lambda name: state(name, 0)["S"],
    "disease-free V at N = 800": lambda name: state(name, 0)["V"],
    "endemic S": lambda name: state(name, 1)["S"],
    "endemic E": lambda name: state(name, 1)["E"],
    "endemic I_d": lambda name: state(name, 1)["I_d"],
    "endemic N": lambda name: sum(state(name, 1).values()),
    "least k1/k2 for a real speed of I1": least_ratio,
    "speed, km a day": lambda name: rd.wave_speed(name).speed,
    "speed, km a year": lambda name: rd.wave_speed(name).speed_per_year,
    "equilibrium S": lambda name: state(name, 0)["S"],
    "equilibrium R": lambda name: state(name, 0)["R"],
    "equilibrium S at K = 4000": lambda name: state(name, 0, K=4000)["S"],
    "equilibrium R at K = 4000": lambda name: state(name, 0, K=4000)["R"],
    "slow eigenvalue": lambda name: analysis(name).equilibria[0].eigenvalues[0].real,
    "K at which R0 = 1": lambda name: analysis(name).threshold("K"),
    "k at which R0 = 1": lambda name: analysis(name).threshold("k"),
    "k at which R0 = 1, at A = 2e6": lambda name: analysis(name, A=2e6).threshold("k"),
    "R0": lambda name: analysis(name).R0,
    "R0 at beta_dd = 0.1": lambda name: analysis(name, beta_dd=0.1).R0,
    "R0 of the threshold case": lambda name: (
        analysis(name, A=10, mu_d=1, delta_d=0.1, gamma_d=0.1, k_d=0.8).R0
    ),
}


def table(root, heading):
    page = (root / "docs" / "models.md").read_text(encoding="utf-8")
    lines = re.search(rf"# {heading}\n.*?\n(\|.*?)\n\n", page, re.DOTALL)[1].splitlines()
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines[2:]]


def test_computed_values_are_right_to_their_last_digit(root):
    rows = table(root, "Published and computed values")
    assert {row[1] for row in rows} == set(QUANTITIES)
    for name, quantity, _, computed, _ in rows:
        shown = Decimal(computed.replace("−", "-"))
        assert Decimal(QUANTITIES[quantity](name)).quantize(shown) == shown, (name, quantity)


def test_the_catalogue_is_complete(root):
    listed = {row[0]: (row[2], row[4]) for row in table(root, "The catalogue")}
    models = map(rd.load_model, rd.list_models())
    assert listed == {model.name: (model.time_unit, model.status) for model in models}


def test_the_limits(root):
    limits = [int(row[1].replace(",", "")) for row in table(root, "Limits")]
    assert limits[:3] == [reading.MAX_COMPARTMENTS, reading.MAX_FLOWS, reading.MAX_NAME_LENGTH]
    assert limits[3:] == [parser.MAX_LENGTH, parser.MAX_NESTING, parser.MAX_DEPTH]
