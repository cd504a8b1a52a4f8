"""A reaction-diffusion solver for rabies.

The names in ``__all__`` are the public interface. The subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .errors import InputError, OutputError, RdrabiesError, RdrabiesWarning, SolverError

if TYPE_CHECKING:
    from .analysis.description import model_equations
    from .analysis.summary import Analysis, analyze
    from .analysis.waves import Wave, wave_speed
    from .figures.animation import save_animation
    from .figures.course import plot_course, plot_phase
    from .figures.flow_diagram import plot_flow_diagram
    from .figures.isochrones import plot_isochrones
    from .figures.maps import plot_map
    from .figures.report.page import report
    from .figures.spacetime import plot_spacetime
    from .figures.waves import plot_dispersion, plot_profile
    from .model.declaration import Model
    from .model.loading import list_models, load_model
    from .results.comparison import compare
    from .results.districts import district_table
    from .results.export import export
    from .results.front import Front, measure_front
    from .results.reading import open_result
    from .results.result import Result
    from .scenario.scenario import Scenario
    from .scenario.targets import load_scenario
    from .simulation.run import simulate
    from .studies.belt import Belt, belt
    from .studies.fit import Fit, fit
    from .studies.sensitivity import Sensitivity, sensitivity
    from .studies.sweep import Sweep, sweep

# Each name is imported on first use, so a script pays only for what it calls.
_HOMES = {
    "Analysis": "analysis.summary",
    "analyze": "analysis.summary",
    "Wave": "analysis.waves",
    "wave_speed": "analysis.waves",
    "model_equations": "analysis.description",
    "plot_flow_diagram": "figures.flow_diagram",
    "list_models": "model.loading",
    "Model": "model.declaration",
    "load_model": "model.loading",
    "Front": "results.front",
    "measure_front": "results.front",
    "Result": "results.result",
    "open_result": "results.reading",
    "simulate": "simulation.run",
    "Scenario": "scenario.scenario",
    "load_scenario": "scenario.targets",
    "export": "results.export",
    "district_table": "results.districts",
    "compare": "results.comparison",
    "report": "figures.report.page",
    "plot_map": "figures.maps",
    "plot_isochrones": "figures.isochrones",
    "plot_course": "figures.course",
    "plot_phase": "figures.course",
    "plot_spacetime": "figures.spacetime",
    "plot_profile": "figures.waves",
    "plot_dispersion": "figures.waves",
    "save_animation": "figures.animation",
    "Belt": "studies.belt",
    "belt": "studies.belt",
    "Fit": "studies.fit",
    "fit": "studies.fit",
    "Sensitivity": "studies.sensitivity",
    "sensitivity": "studies.sensitivity",
    "Sweep": "studies.sweep",
    "sweep": "studies.sweep",
}

__all__ = [
    "Analysis",
    "Belt",
    "Fit",
    "Front",
    "InputError",
    "Model",
    "OutputError",
    "RdrabiesError",
    "RdrabiesWarning",
    "Result",
    "Scenario",
    "Sensitivity",
    "SolverError",
    "Sweep",
    "Wave",
    "__version__",
    "analyze",
    "belt",
    "compare",
    "district_table",
    "export",
    "fit",
    "list_models",
    "load_model",
    "load_scenario",
    "measure_front",
    "model_equations",
    "open_result",
    "plot_course",
    "plot_dispersion",
    "plot_flow_diagram",
    "plot_isochrones",
    "plot_map",
    "plot_phase",
    "plot_profile",
    "plot_spacetime",
    "report",
    "save_animation",
    "sensitivity",
    "simulate",
    "sweep",
    "wave_speed",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rdrabies' has no attribute {name!r}")
    value = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return list(__all__)
