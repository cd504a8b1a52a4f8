"""Errors and warnings. A message says where, what, and what to do."""

import difflib
import importlib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType


class RdrabiesError(Exception):
    """Base of every error that rdrabies raises on purpose."""


class InputError(RdrabiesError, ValueError):
    """A model, scenario, file or argument cannot be used as it is."""


class SolverError(RdrabiesError, RuntimeError):
    """A computation failed."""


class OutputError(RdrabiesError):
    """A file could not be written."""


class RdrabiesWarning(UserWarning):
    """Something the user should know before trusting a number."""


_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


def warn(message: str) -> None:
    """Issue a warning, and note it for whoever is collecting them."""
    for collected in _collectors.get():
        if message not in collected:
            collected.append(message)
    warnings.warn(message, RdrabiesWarning, stacklevel=3)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather the messages passed to `warn`, whatever the warning filters do with them."""
    collected: list[str] = []
    token = _collectors.set((*_collectors.get(), collected))
    try:
        yield collected
    finally:
        _collectors.reset(token)


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put `where` in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the closest known name, or lists the names if none is close."""
    options = list(known)
    folded = {option.casefold(): option for option in options}
    close = difflib.get_close_matches(str(name).casefold()[:200], folded, n=1)
    if close:
        return f'Did you mean "{folded[close[0]]}"?'
    if not options:
        return "There are none to choose from."
    return f"Choose from: {', '.join(options[:20])}{', ...' if len(options) > 20 else ''}."


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"this needs {module}, which is not installed. "
            f'In the rdrabies folder, run: pip install ".[{extra}]"'
        ) from None
