"""A model: compartments, parameters and flows. Everything else is derived from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, suggest
from .equations import Equations, Flow
from .evaluation import evaluate
from .expression import Expr
from .parser import normal_name

DAYS_PER_YEAR = 365.25
INITIAL_TOTAL = "@total"
"""The symbol for the initial total in the formulas of a named state."""


@dataclass(frozen=True)
class Compartment:
    name: str
    initial: Expr
    diffusivity: Expr
    infected: bool
    host: str
    about: str


@dataclass(frozen=True)
class Parameter:
    """What is declared of a parameter besides its value."""

    name: str
    unit: str
    about: str
    min: float
    max: float

    def check(self, value: Any) -> None:
        """Refuse a number, or an array of them, that is not finite or is out of range."""
        low, high = (value, value) if isinstance(value, float) else (np.min(value), np.max(value))
        if not (math.isfinite(low) and math.isfinite(high)):
            raise InputError(f'parameter "{self.name}" is NaN or infinite. Give a finite number.')
        if low < self.min:
            raise InputError(
                f'parameter "{self.name}" is {low:g}, but must be at least {self.min:g}. '
                "Correct it, or declare a lower min for it in the model."
            )
        if high > self.max:
            raise InputError(
                f'parameter "{self.name}" is {high:g}, but must be at most {self.max:g}. '
                "Correct it, or declare a higher max for it in the model."
            )


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A declared model with values for its parameters. Get one from `load_model`."""

    name: str
    title: str
    time_unit: str
    source: str
    status: str
    notes: str
    _compartments: tuple[Compartment, ...]
    _declared: dict[str, Parameter]
    _values: dict[str, float]
    _equations: Equations
    _states: dict[str, dict[str, Expr]]
    _outcomes: dict[str, tuple[str, ...]]
    """The flows that each outcome sums. "cases" and "deaths" are always there."""
    _document: dict[str, Any] = field(default_factory=dict)
    """The declaration as it was read."""

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.compartments)}>"

    @property
    def compartments(self) -> tuple[str, ...]:
        """The compartments' names, in the order of every state vector."""
        return self._equations.names

    @property
    def infected(self) -> tuple[str, ...]:
        return tuple(c.name for c in self._compartments if c.infected)

    @property
    def hosts(self) -> dict[str, tuple[str, ...]]:
        """The compartments of each host species, in the order declared."""
        names = dict.fromkeys(c.host for c in self._compartments)
        return {host: tuple(c.name for c in self._compartments if c.host == host) for host in names}

    @property
    def parameters(self) -> Mapping[str, float]:
        return MappingProxyType(self._values)

    @property
    def initial(self) -> dict[str, float]:
        return {c.name: float(evaluate(c.initial, self._values)) for c in self._compartments}

    @property
    def diffusivities(self) -> dict[str, float]:
        return {c.name: float(evaluate(c.diffusivity, self._values)) for c in self._compartments}

    def with_parameters(self, /, **values: float) -> "Model":
        """A copy with other parameter values. For `lambda`, pass ``**{"lambda": 0.2}``."""
        changed = dict(self._values)
        for given, value in values.items():
            parameter = self._parameter(given)
            if isinstance(value, bool) or not isinstance(value, Real):
                raise InputError(
                    f'parameter "{given}" must be a number, not {type(value).__name__}. '
                    "Fields and formulas belong in a scenario."
                )
            changed[parameter.name] = float(value)
            parameter.check(float(value))
        return replace(self, _values=changed)._checked()

    def state(self, name: str) -> dict[str, float]:
        """A named state of the declaration, or "initial"."""
        if name == "initial":
            return self.initial
        if name not in self._states:
            advice = suggest(name, ["initial", *self._states])
            raise InputError(f'model {self.name} has no state "{name}". {advice}')
        known = {**self._values, INITIAL_TOTAL: sum(self.initial.values())}
        for compartment, formula in self._states[name].items():
            known[compartment] = value = float(evaluate(formula, known))
            if not 0 <= value < math.inf:
                raise InputError(
                    f'state "{name}" has {compartment} = {value:g} with these parameters. '
                    "Choose another state, or other parameters."
                )
        return {compartment: known.get(compartment, 0.0) for compartment in self.compartments}

    def to_dict(self) -> dict[str, Any]:
        """The declaration with the present parameter values; `load_model` reads it back."""
        parameters = {
            name: {**entry, "value": self._values[name]}
            if isinstance(entry, dict)
            else self._values[name]
            for name, entry in self._document.get("parameters", {}).items()
        }
        return {"format": 1, "name": self.name, **self._document, "parameters": parameters}

    def _parameter(self, name: str) -> Parameter:
        if normal_name(name) not in self._declared:
            advice = suggest(name, self._declared)
            raise InputError(f'model {self.name} has no parameter "{name}". {advice}')
        return self._declared[normal_name(name)]

    @property
    def _days_per_unit(self) -> float:
        return DAYS_PER_YEAR if self.time_unit == "year" else 1.0

    @property
    def _delays(self) -> Floats:
        """The values of `_equations.delays`."""
        return np.array([evaluate(d, self._values) for d in self._equations.delays], dtype=float)

    @property
    def _new_infections(self) -> tuple[Flow, ...]:
        """The flows into an infected compartment from an uninfected one, or from outside."""
        infected = self.infected
        flows = self._equations.flows
        return tuple(f for f in flows if f.target in infected and f.source not in infected)

    @property
    def _watched(self) -> tuple[str, ...]:
        """What arrival, peak and extinction are measured on: the first infected host's infected.

        In a model with no infected compartment, everything.
        """
        infected = [c for c in self._compartments if c.infected] or list(self._compartments)
        return tuple(c.name for c in infected if c.host == infected[0].host)

    @property
    def _watched_host(self) -> tuple[str, ...]:
        """All the compartments of the host that is watched."""
        return next(names for names in self.hosts.values() if self._watched[0] in names)

    @property
    def _groups(self) -> dict[str, tuple[str, ...]]:
        """The compartments that each name of a total stands for."""
        return {"infected": self._watched, **self.hosts, **{c: (c,) for c in self.compartments}}

    def _checked(self) -> "Model":
        for what, values in (
            ("the initial value of {}", self.initial),
            ("the diffusivity of {}", self.diffusivities),
            (
                "the delay of {}",
                {p.name: evaluate(p.args[0], self._values) for p in self._equations.pasts},
            ),
        ):
            for name, value in values.items():
                if not 0 <= value < math.inf:
                    raise InputError(f"{what.format(name)} is {value:g}. It must be 0 or more.")
        return self
