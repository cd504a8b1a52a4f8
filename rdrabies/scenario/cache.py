"""What is slow to read or rasterise, kept for the next scenario of a sweep or a fit."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import is_dataclass
from typing import Any, TypeVar

import numpy as np

from ..errors import collect_warnings, warn

MAX_ENTRIES = 2048
MAX_BYTES = 200_000_000

T = TypeVar("T")
_entries: OrderedDict[Hashable, tuple[Any, list[str], int]] = OrderedDict()
_lock = threading.Lock()


def cached(key: Hashable, compute: Callable[[], T]) -> T:
    """The value for `key`, with the warnings that computing it gave. It must not be changed."""
    with _lock:
        if entry := _entries.get(key):
            _entries.move_to_end(key)
    if entry:
        for message in entry[1]:
            warn(message)
        return entry[0]
    with collect_warnings() as messages:
        value = compute()
    with _lock:
        _entries[key] = value, messages, _size(value)
        total = sum(size for _, _, size in _entries.values())
        while len(_entries) > MAX_ENTRIES or total > MAX_BYTES:
            total -= _entries.popitem(last=False)[1][2]
    return value


def _size(value: Any) -> int:
    """Roughly, in bytes."""
    if isinstance(value, np.ndarray):
        if value.dtype != object:
            return value.nbytes
        import shapely

        return int(24 * shapely.get_num_coordinates(value).sum()) + 500 * value.size
    if is_dataclass(value):
        return sum(map(_size, vars(value).values()))
    return sum(map(_size, value)) if isinstance(value, tuple | list) else 50
