"""The curves of a report, as SVG images."""

import base64
import io
import warnings
from collections.abc import Iterator, Mapping

from matplotlib import rc_context

from ...arrays import Floats
from ...results.quantities import outcome_total
from ...results.result import Result
from ...results.summary import infected_total
from ..course import draw_curves
from ..style import new_figure

_Curves = list[tuple[str, Result, Floats]]
_MOST_COMPARTMENTS = 12


def charts(runs: Mapping[str, Result]) -> list[dict[str, str]]:
    return [
        {"about": about, "source": _image(curves, what, log)}
        for about, curves, what, log in _chosen(runs)
    ]


def _chosen(runs: Mapping[str, Result]) -> Iterator[tuple[str, _Curves, str, bool]]:
    labelled = [(name if len(runs) > 1 else "", run) for name, run in runs.items()]
    first = labelled[0][1]
    if first.model.infected:
        infected = [(name, run, infected_total(run)) for name, run in labelled]
        yield "Infected animals", infected, "Infected animals", False
        yield "The same on a logarithmic scale", infected, "Infected animals", True
        cases = [(name, run, outcome_total(run, "cases")) for name, run in labelled]
        yield "Cases so far", cases, "Cases", False
    if len(runs) == 1:
        names = first.model.compartments[:_MOST_COMPARTMENTS]
        yield (
            "Each compartment",
            [(c, first, first._get(("total", c))) for c in names],
            "Animals",
            False,
        )
    if any(run.summary()["doses_given"] for run in runs.values()):
        doses = [
            (name, run, run._get("doses_given") if run._header.moves else 0 * run.times)
            for name, run in labelled
        ]
        yield "Doses given so far", doses, "Doses", False


def _image(curves: _Curves, what: str, log: bool) -> str:
    """Matplotlib drops the points that would not show, which bounds the size."""
    figure, stream = new_figure((5.4, 3.3)), io.BytesIO()
    with rc_context({"svg.hashsalt": "", "path.simplify": True}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        draw_curves(figure.add_subplot(), curves, what, log)
        figure.savefig(stream, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(stream.getvalue()).decode()}"
