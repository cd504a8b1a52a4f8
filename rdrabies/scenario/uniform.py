"""A scenario as the analyses see it: one uniform population."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ..errors import located, warn
from ..model.declaration import Model
from ..model.evaluation import evaluate
from ..model.expression import number
from .formulas import parse_formula, plain_values

if TYPE_CHECKING:
    from .scenario import Scenario


def uniform_model(scenario: "Scenario") -> Model:
    """The model, with the scenario's background as its initial state if uniform.

    No input file is read. What varies in space or time is left as the model has it, and reported.
    """
    model, entries = scenario.model, scenario._document.get("parameters", {})
    plain = plain_values(entries, scenario._base)
    if varying := [name for name in entries if name not in plain]:
        warn(f"the scenario varies {', '.join(varying)}; the model's own values are used here.")
    if "initial" not in scenario._document:
        return model
    initial = _plain_initial(scenario)
    if varying := [c for c in model.compartments if c not in initial and c not in model.infected]:
        warn(
            f"the scenario's initial {', '.join(varying)} varies in space; "
            "the model's own initial state is used here."
        )
        return model
    compartments = [replace(c, initial=number(initial.get(c.name, 0))) for c in model._compartments]
    declared = {
        name: {**(entry if isinstance(entry, dict) else {}), "initial": initial.get(name, 0.0)}
        for name, entry in model._document["compartments"].items()
    }
    document = {**model._document, "compartments": declared}
    return replace(model, _compartments=tuple(compartments), _document=document)


def _plain_initial(scenario: "Scenario") -> dict[str, float]:
    """The compartments that [initial] starts at one density everywhere."""
    values, plain = scenario.model.parameters, {}
    for name in scenario.model.compartments:
        entry = scenario._document["initial"].get(name, 0.0)
        if isinstance(entry, str):
            with scenario._located(), located(f"[initial] {name}"):
                tree = parse_formula(entry, values)
            entry = float(evaluate(tree, values)) if tree.symbols <= values.keys() else None
        if isinstance(entry, float):
            plain[name] = entry
    return plain
