"""The analysis of a well-mixed model: `analyze` and what it returns."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..arrays import Floats
from ..errors import InputError
from ..model.declaration import Model
from . import hopf, sensitivity
from .backgrounds import describe_growth, settled
from .dispersion import front
from .equilibria import Search
from .inputs import as_model, check_assumptions
from .linear import has_source, linearise
from .reproduction import reproduction_number, why_no_r0
from .stability import Equilibrium, at_disease_free, at_equilibrium

if TYPE_CHECKING:
    from .formula import Formula


@dataclass(frozen=True, eq=False)
class Analysis:
    """What a model does near its equilibria. Rates and times are in the model's unit.

    All but the first three fields are worked out on first use.
    """

    R0: float | None
    """None where it has no meaning; `notes` says why."""
    growth_rate: float | None
    """Of a trace of infection in the disease-free state."""
    model: Model
    _state: Floats = field(repr=False)

    @property
    def doubling_time(self) -> float | None:
        rate = self.growth_rate or 0.0
        return math.log(2) / rate if rate > 0 else None

    @cached_property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        """The disease-free state, then each non-negative equilibrium by rising infection."""
        search = Search(self.model)
        found = [at_equilibrium(search, state) for state in search.all()]
        if self.growth_rate is not None:
            found.insert(0, at_disease_free(self.model, settled(self.model)))
        return tuple(found)

    @cached_property
    def formula(self) -> "Formula | None":
        """R0 as `text` and `latex`, where it has a closed form."""
        from .formula import r0_formula

        return None if self.R0 is None else r0_formula(self.model, self._state[:, 0], self.R0)

    @cached_property
    def elasticities(self) -> dict[str, dict[str, float]]:
        """For "R0" and "speed": the % change for a 1% rise in each parameter, or NaN."""
        return sensitivity.elasticities(self.model)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know to take the numbers rightly."""
        model, notes = self.model, []
        if self.R0 is None:
            notes.append(f"R0 has no meaning: {why_no_r0(model, self._state, model.parameters)}.")
        if self.growth_rate is not None:
            notes += describe_growth(model, settled(model))
        endemic = [e for e in self.equilibria if e.kind == "endemic"]
        if not endemic and (self.growth_rate or 0) > 0:
            notes.append(
                "Infection grows, but there is no endemic equilibrium: the epidemic burns out, "
                "or the population never settles."
            )
        if self.R0 is not None and self.R0 < 1 and any(e.stable for e in endemic):
            notes.append("Infection can persist although R0 is below 1.")
        if any(e.behaviour == "marginal" and 0 in e.eigenvalues for e in endemic):
            notes.append("A marginal equilibrium may be one of a continuum; only one is listed.")
        if model.infected and len(Search(model).laws):
            notes.append(
                "A total is conserved, so the initial state decides the equilibria. Its eigenvalue "
                "of 0 is listed, but has no part in stability."
            )
        return tuple(notes)

    def threshold(self, parameter: str) -> float | None:
        """The value of a parameter at which R0 = 1; None if there is none within its limits."""
        self.model._parameter(parameter)
        if self.R0 is None:
            return None
        return sensitivity.threshold(self.model, parameter)

    def critical_delay(self, delay: str, up_to: float | None = None) -> hopf.Hopf | None:
        """The first Hopf bifurcation as a delay rises from 0; None if there is none up to `up_to`.

        `up_to` is ten times the present delay by default.
        """
        return hopf.critical_delay(self.model, delay, hopf.delay_range(self.model, delay, up_to))


def analyze(model: Any) -> Analysis:
    """R0, growth rate, equilibria and their stability.

    `model` is a model, its name or path, or a scenario or result, whose model is used.
    """
    model = as_model(model)
    values = model.parameters
    state = settled(model).state
    check_assumptions(model, state[:, 0])
    if not model.infected or has_source(model, state, values)[0]:
        return Analysis(None, None, model, state)
    number = float(reproduction_number(model, state, values)[0])
    rate = float(front(linearise(model, state, values)).growth_rate[0])
    if math.isnan(rate):
        raise InputError(
            f"model {model.name} cannot be linearised at its disease-free state. Look for a "
            "division by a parameter that is 0, or a delay far longer than its other times."
        )
    return Analysis(None if math.isnan(number) else number, rate, model, state)
