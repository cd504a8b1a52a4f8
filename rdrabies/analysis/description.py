"""A model's equations, written out for a reader."""

from collections.abc import Callable, Iterator
from typing import Any

from ..model.declaration import Compartment, Model
from ..model.equations import Flow
from ..model.expression import ZERO
from .inputs import as_model


def model_equations(model: Any, latex: bool = False) -> dict[str, str]:
    """The equation of each compartment, as text or as LaTeX."""
    model = as_model(model)
    write = _latex if latex else _text
    return {c.name: write(model, c) for c in model._compartments}


def definitions(model: Model) -> dict[str, str]:
    return {name: str(text) for name, text in model._document.get("definitions", {}).items()}


def _terms(model: Model, name: str, write: Callable[[Flow], str]) -> Iterator[str]:
    for sign, end in (("+", "target"), ("-", "source")):
        for flow in model._equations.flows:
            if getattr(flow, end) == name:
                yield f"{sign} {write(flow)}"


def _joined(terms: list[str]) -> str:
    return " ".join(terms).removeprefix("+ ") or "0"


def _text(model: Model, compartment: Compartment) -> str:
    def rate(flow: Flow) -> str:
        text = " ".join(flow.text.split())
        return f"({text})" if flow.rate.op in ("add", "sub") or text[0] in "+-" else text

    name, terms = compartment.name, list(_terms(model, compartment.name, rate))
    if compartment.diffusivity is not ZERO:
        declared = model._document["compartments"][name]["diffusivity"]
        simple = not compartment.diffusivity.args
        terms.insert(0, f"{declared if simple else f'({declared})'} ∇²{name}")
    return f"{name}' = {_joined(terms)}"


def _latex(model: Model, compartment: Compartment) -> str:
    from .symbolic import as_latex, latex_name, to_sympy

    def factor(tree: Any) -> str:
        expression = to_sympy(tree)
        text = as_latex(expression)
        return f"\\left({text}\\right)" if expression.is_Add or text.startswith("-") else text

    name = latex_name(compartment.name)
    terms = list(_terms(model, compartment.name, lambda flow: factor(flow.rate)))
    if compartment.diffusivity is not ZERO:
        terms.insert(0, f"{factor(compartment.diffusivity)} \\nabla^2 {name}")
    return f"\\frac{{\\partial {name}}}{{\\partial t}} = {_joined(terms)}"
