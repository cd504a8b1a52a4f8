import pytest

import rdrabies as rd


@pytest.fixture
def declare():
    """A model from its flows. Compartments whose names start with E or I are infected."""

    def build(initial, flows, diffusivity=None, **parameters):
        compartments = {
            name: {
                "initial": value,
                "infected": name[0] in "EI",
                "diffusivity": (diffusivity or {}).get(name, 0),
            }
            for name, value in initial.items()
        }
        flows = {f"flow{i}": flow for i, flow in enumerate(flows)}
        parameters = {k: {"value": v, "min": v} if v < 0 else v for k, v in parameters.items()}
        return rd.load_model(
            {"compartments": compartments, "parameters": parameters, "flows": flows}
        )

    return build


@pytest.fixture
def sir(declare):
    """SIR with births that balance deaths: R0 = 100 beta / (gamma + mu)."""
    flows = ["-> S: mu * (S + I + R)", "S -> I: beta * S * I", "I -> R: gamma * I"]
    flows += [f"{name} ->: mu * {name}" for name in "SIR"]
    initial = {"S": 99, "I": 1, "R": 0}
    return declare(initial, flows, {"I": "D"}, beta=0.005, gamma=0.25, mu=0.001, D=0.3)


@pytest.fixture
def fisher(declare):
    return declare({"I": 0.1}, ["-> I: r * I * (1 - I / K)"], {"I": "D"}, r=0.5, K=3, D=2)
