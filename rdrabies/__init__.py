"""A reaction-diffusion solver for rabies.

The names in ``__all__`` are the public interface. The subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .errors import InputError, OutputError, RdrabiesError, RdrabiesWarning, SolverError

if TYPE_CHECKING:
    from .model.declaration import Model
    from .model.loading import load_model
    from .scenario.scenario import Scenario
    from .scenario.targets import load_scenario

# Each name is imported on first use, so a script pays only for what it calls.
_HOMES = {
    "Model": "model.declaration",
    "load_model": "model.loading",
    "Scenario": "scenario.scenario",
    "load_scenario": "scenario.targets",
}

__all__ = [
    "InputError",
    "Model",
    "OutputError",
    "RdrabiesError",
    "RdrabiesWarning",
    "Scenario",
    "SolverError",
    "__version__",
    "load_model",
    "load_scenario",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rdrabies' has no attribute {name!r}")
    value = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return list(__all__)
