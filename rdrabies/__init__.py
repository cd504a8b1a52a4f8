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
    from .figures.flow_diagram import plot_flow_diagram
    from .model.declaration import Model
    from .model.loading import list_models, load_model
    from .results.reading import open_result
    from .results.result import Result
    from .scenario.scenario import Scenario
    from .scenario.targets import load_scenario
    from .simulation.run import simulate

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
    "Result": "results.result",
    "open_result": "results.reading",
    "simulate": "simulation.run",
    "Scenario": "scenario.scenario",
    "load_scenario": "scenario.targets",
}

__all__ = [
    "Analysis",
    "InputError",
    "Model",
    "OutputError",
    "RdrabiesError",
    "RdrabiesWarning",
    "Result",
    "Scenario",
    "SolverError",
    "Wave",
    "__version__",
    "analyze",
    "list_models",
    "load_model",
    "load_scenario",
    "model_equations",
    "open_result",
    "plot_flow_diagram",
    "simulate",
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
