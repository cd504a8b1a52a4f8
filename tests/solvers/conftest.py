import pytest


@pytest.fixture(scope="session")
def heat():
    """Pure diffusion of u."""
    return {"compartments": {"u": {"diffusivity": "D"}}, "parameters": {"D": 1.0}}


@pytest.fixture(scope="session")
def single():
    """A model of one compartment y, from its flows."""

    def build(flows, initial=1.0, infected=False, **parameters):
        return {
            "compartments": {"y": {"initial": initial, "infected": infected, "diffusivity": "D"}},
            "parameters": {"D": 0.0, **parameters},
            "flows": {f"flow{k}": flow for k, flow in enumerate(flows)},
        }

    return build
