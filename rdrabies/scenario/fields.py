"""From a field to its value in each land cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..model.evaluation import evaluate
from ..model.expression import TIME, Expr, X, Y
from ..space.grid import Grid
from .context import Context
from .formulas import parse_formula

Values = Mapping[str, float | Floats]


def resolve_field(entry: Any, context: Context, known: Values, population: bool) -> float | Floats:
    """A number, or a new packed array. Formulas may name what is `known`."""
    if isinstance(entry, float):
        return entry
    if isinstance(entry, str):
        return formula_values(parse_formula(entry, context.model.parameters), context.grid, known)
    if isinstance(entry, np.ndarray):
        return _packed(entry, context.grid)
    if "array" in entry:
        return _packed(_load_array(entry["array"], context), context.grid)

    def compute() -> Floats:
        from .mapped import mapped_field

        return mapped_field(unscaled, context, population)

    unscaled = {key: value for key, value in entry.items() if key != "scale"}
    return entry.get("scale", 1.0) * context.cached("field", [unscaled, population], compute)


def coordinates(tree: Expr, grid: Grid) -> dict[str, Floats]:
    """x and y of the land cells, if the formula needs them."""
    if Y.name in tree.symbols and grid.ndim < 2:
        raise InputError("the formula has y, which needs a [domain] with size, boundary or like.")
    if X.name in tree.symbols and grid.ndim < 1:
        raise InputError("the formula has x, but the run is well mixed. Add a [domain].")
    needed = {X.name, Y.name} & tree.symbols
    return dict(zip((X.name, Y.name), grid.centres(), strict=True)) if needed else {}


def formula_values(tree: Expr, grid: Grid, known: Values) -> float | Floats:
    if TIME.name in tree.symbols:
        raise InputError("t cannot appear here. Use x, y and parameters.")
    values = {**known, **coordinates(tree, grid)}
    if unknown := sorted(tree.symbols - values.keys()):
        raise InputError(f"{unknown[0]} varies, so this formula cannot use it. Write it out.")
    result = evaluate(tree, values)
    return np.array(result, dtype=float) if np.ndim(result) else float(result)


def check_density(values: float | Floats, grid: Grid, what: str = "it") -> None:
    """Refuse what is negative or not finite, and say where."""
    if isinstance(values, float) and 0 <= values < np.inf:
        return
    flat = np.atleast_1d(values)
    bad = np.flatnonzero(~((flat >= 0) & (flat < np.inf)))
    if len(bad):
        where = f" at {cell_label(grid, bad[0])}" if np.ndim(values) and grid.ndim else ""
        raise InputError(f"{what} is {flat[bad[0]]:g}{where}. It must be finite, and 0 or more.")


def cell_label(grid: Grid, cell: Any) -> str:
    x, y = (axis[cell] for axis in grid.centres())
    if grid.crs_wkt:
        from ..gis.projection import km_to_lonlat

        return "lonlat [{:.4f}, {:.4f}]".format(*km_to_lonlat(grid, x, y))
    return f"x = {x:g}" + (f", y = {y:g}" if grid.ndim == 2 else "")


def _packed(values: np.ndarray, grid: Grid) -> Floats:
    if values.shape != grid.shape:
        layout = ("a well-mixed run takes one number", "one value a cell", "rows from the north")
        raise InputError(
            f"the array has the shape {values.shape}, and the grid {grid.shape}: "
            f"{layout[grid.ndim]}."
        )
    return grid.pack(np.asarray(values, dtype=float))


def _load_array(name: str, context: Context) -> np.ndarray:
    path = context.inputs.path(name)
    try:
        return np.array(np.lib.format.open_memmap(path, mode="r"), dtype=float)
    except (OSError, ValueError, TypeError):
        raise InputError(f"{name} is not an array of numbers. Write it with numpy.save.") from None
