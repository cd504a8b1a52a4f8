"""The state at which a model is linearised, by its name."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..errors import InputError, SolverError, suggest
from ..model.declaration import INITIAL_TOTAL, Model
from ..model.evaluation import evaluate, stacked
from .disease_free import DiseaseFree, disease_free
from .equilibria import Search
from .linear import Values, without_infected
from .populations import initial_state, structure
from .stability import at_equilibrium


def background(model: Model, at: str | Mapping[str, Floats], values: Values) -> Floats:
    """(compartments, batch), NaN where there is none. Only "endemic" keeps its infected."""
    if isinstance(at, Mapping):
        state = stacked([at.get(name, 0.0) for name in model.compartments], (1,))
    elif at == "disease-free":
        return disease_free(model, values).state
    elif at == "endemic":
        return _endemic(model, values)
    elif at == "initial":
        state = initial_state(model, values)
    elif isinstance(at, str) and at in model._states:
        known = {**values, INITIAL_TOTAL: initial_state(model, values).sum(axis=0)}
        for name, formula in model._states[at].items():
            known[name] = evaluate(formula, known)
        state = stacked([known.get(name, 0.0) for name in model.compartments], (1,))
    else:
        advice = suggest(at, ["disease-free", "endemic", "initial", *model._states])
        raise InputError(f'model {model.name} has no state "{at}". {advice}')
    return np.where((state >= 0).all(axis=0), without_infected(model, state), np.nan)


def settled(model: Model) -> DiseaseFree:
    """The disease-free state for the model's own parameters, which must exist."""
    found = disease_free(model, model.parameters)
    if not np.isfinite(found.state).all():
        raise SolverError(
            f"without infection, model {model.name} settles to no state with finite, non-negative "
            "densities. Look for an outflow that goes on from an empty compartment, or a division "
            "by a parameter that is 0."
        )
    return found


def describe_growth(model: Model, found: DiseaseFree) -> list[str]:
    """A sentence for each population that has no disease-free equilibrium."""
    return [
        f"Without infection the {model._compartments[group[0]].host} "
        f"{'grow' if rate > 0 else 'decline'} at {abs(rate):.6g} per {model.time_unit}, so the "
        "disease-free state is no equilibrium: it holds their settled proportions at the initial "
        f"total of {found.state[group].sum():.6g}."
        for group, rate in zip(structure(model).groups, found.growth[:, 0], strict=True)
        if rate
    ]


def preferred_endemic(search: Search) -> Floats | None:
    """Of several equilibria, the stable one with the most infection."""
    states = [state for state in search.all() if state.any()]
    if len(states) > 1:
        states.sort(key=lambda state: at_equilibrium(search, state).stable)
    return states[-1] if states else None


def _endemic(model: Model, values: Values) -> Floats:
    table = stacked(list(values.values()), (1,))
    states = np.full((len(model.compartments), table.shape[1]), np.nan)
    for i, column in enumerate(table.T):
        search = Search(model.with_parameters(**dict(zip(values, column.tolist(), strict=True))))
        if (state := preferred_endemic(search)) is not None:
            states[:, i] = state
    return states
