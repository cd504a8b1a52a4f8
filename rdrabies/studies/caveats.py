"""What limits the trust that a fit deserves, in plain sentences."""

from collections.abc import Callable, Iterator, Mapping

from ..arrays import Floats
from ..scenario.problem import Problem
from ..solvers.methods import default_tolerances
from .estimation import Estimate
from .member import Values, method_of
from .pool import Pool
from .ranges import Range
from .unknowns import values_at

_TIGHTER = 10
_RIVAL = 10


def caveats(found: Estimate, bounds: Mapping[str, Range], groups: list[list[int]]) -> Iterator[str]:
    names, best = list(bounds), found.best
    if not best.converged:
        yield (
            "The search stopped short of a maximum. Narrow the bounds, use more starts, or lower "
            "[solver] rtol."
        )
    for group in groups:
        *others, last = (names[i] for i in group)
        yield (
            f"The data cannot tell {', '.join(others)} and {last} apart: a change in one is made "
            "up by the rest. Fix one from other knowledge, or add another kind of data."
        )
    for (name, limits), x, (low, high) in zip(bounds.items(), best.x, found.open_ends, strict=True):
        # A dispersion without end is the Poisson, and no more than every case can be reported.
        certain = name == "reporting" and limits.high == 1
        high = high and name != "dispersion" and not certain
        bound = f"{limits.low if low else limits.high:g}"
        if low and high:
            yield f"The data do not determine {name}: its interval fills its bounds."
        elif certain and x > 1 - 1e-3:
            yield "By the fit, every case is reported. The scenario may have too few animals."
        elif (low and x < 1e-3) or (high and x > 1 - 1e-3):
            yield f"{name} lies at its bound, {bound}. The best value may be beyond: widen it."
        elif (low or high) and name != "dispersion":
            yield f"The interval of {name} is ended by its bound, {bound}, and not by the data."
    for other in found.distinct[1:2]:
        if other.converged and (worse := other.value - best.value) < _RIVAL:
            values = ", ".join(f"{n} = {x:.3g}" for n, x in values_at(bounds, other.x).items())
            yield (
                f"There is another maximum, lower by {worse:.2g} in log-likelihood, at {values}. "
                "The intervals cover only the best. More starts may find others."
            )


def solver_caveats(
    pool: Pool, problem: Problem, values: Values, change: Callable[[Floats], float]
) -> Iterator[str]:
    """Solve the best fit again, more finely. `change` gives what a prediction does to the loss."""
    rtol, atol = default_tolerances(method_of(problem), problem.grid.ndim)
    rtol = max((problem.settings.rtol or rtol) / _TIGHTER, 1e-13)
    finer = {"solver.rtol": rtol, "solver.atol": (problem.settings.atol or atol) / _TIGHTER}
    (run,) = pool.map([values | finer])
    if run.array is not None and (shift := abs(change(run.array))) > 0.5:
        yield (
            f"The solver's error shifts the log-likelihood by {shift:.2g}, which matters beside "
            f"the intervals. Fit again with [solver] rtol = {rtol:g} and atol = "
            f"{finer['solver.atol']:g}."
        )
