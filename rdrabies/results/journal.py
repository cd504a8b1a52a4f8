"""The file of a run in progress, which may be killed at any moment.

Resizable and compressed HDF5 datasets are often damaged by a kill, since writing to them rewrites
the file's structure. So every dataset is contiguous and laid out in full at the start, and after
that HDF5 is not involved: a frame is plain bytes written to known offsets, and it counts only
once `frames_written` has been raised.

The state needed for a restart is kept in float64, in two slots that take turns. Each is stamped
with the number of frames it belongs to, so the one that matches `frames_written` is whole.
"""

import json
import math
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..solvers.system import Frames
from .accounts import Accounts
from .header import Header
from .netcdf import Item, add_dataset, contents, counter, new_file, stored_type
from .variables import Key, frame_values, latest_values, shape_of, variables

_NOTE_BYTES = 16_384


def _restart_shapes(header: Header) -> list[tuple[int, ...]]:
    model, cells = header.model, header.grid.size
    return [
        (1, len(model.compartments), cells),
        (1, len(model._equations.flows)),
        (1, len(model._outcomes), cells),
        (3, cells),
    ]


def _slot_size(header: Header, accounts: Accounts) -> int:
    arrays = sum(map(math.prod, _restart_shapes(header))) + sum(a.size for a in accounts.arrays)
    return 1 + arrays + _NOTE_BYTES // 8


def journal_bytes(header: Header, accounts: Accounts) -> int:
    stored = (
        np.dtype(stored_type(header, v)).itemsize * math.prod(shape_of(header, v))
        for v in variables(header).values()
    )
    return sum(stored) + 16 * _slot_size(header, accounts)


def _allocated() -> h5py.h5p.PropDCID:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return properties


def create_journal(path: Path, header: Header, accounts: Accounts) -> None:
    """Lay the file out. Frames yet to come are NaN, which also reserves their room on disk."""
    with open(path, "w+b") as stream, new_file(stream, header, complete=False) as file:
        for item in (*contents(header, len(header.times)), counter(0)):
            options: dict[str, Any] = {}
            if variable := item.variable:
                shape, dtype = shape_of(header, variable), stored_type(header, variable)
                options = {"shape": shape, "dtype": dtype, "fillvalue": np.nan}
            dataset = add_dataset(file, item, dcpl=_allocated(), **options)
            if variable and not dataset.shape:  # h5py places a scalar only when it is written.
                dataset[()] = np.nan
        length = 2 * _slot_size(header, accounts)
        restart = Item("restart", ("restart",), {"long_name": "what a resumed run starts from"})
        add_dataset(file, restart, shape=(length,), dtype="<f8", fillvalue=-1.0, dcpl=_allocated())


class Journal:
    def __init__(self, path: Path, header: Header, accounts: Accounts) -> None:
        self._header, self._variables = header, variables(header)
        with h5py.File(path, "r", locking=False) as file:
            self._offsets = {name: dataset.id.get_offset() for name, dataset in file.items()}
            self.frames = int(file["frames_written"][()])
        self._stream = open(path, "r+b")  # noqa: SIM115 - closed by `close`
        self._slot_bytes = 8 * _slot_size(header, accounts)
        stamps = [self._read(self._slot_start(slot), (1,))[0] for slot in (0, 1)]
        self._slot = stamps.index(self.frames) if self.frames else 1

    def close(self) -> None:
        self._stream.close()

    def _slot_start(self, slot: int) -> int:
        return self._offsets["restart"] + slot * self._slot_bytes

    def _read(self, offset: int | None, shape: tuple[int, ...]) -> Floats:
        if offset is not None:
            self._stream.seek(offset)
        values = np.empty(shape, "<f8")
        self._stream.readinto(values.reshape(-1).view(np.uint8).data)
        return values

    def _write(self, offset: int, *arrays: NDArray) -> None:
        self._stream.seek(offset)
        for array in arrays:
            self._stream.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        self._stream.flush()

    def put(self, key: Key, packed: Floats, frame: int = 0) -> None:
        variable = self._variables[key]
        dtype: Any = stored_type(self._header, variable)
        with np.errstate(over="ignore"):
            mapped = variable.kind in ("frames", "map")
            values = self._header.grid.unpack(packed, dtype) if mapped else packed.astype(dtype)
        skip = frame * values[0].nbytes if frame else 0
        self._write(self._offsets[variable.name] + skip, values)

    def append(self, frames: Frames, accounts: Accounts, notes: list[str]) -> None:
        for key, values in frame_values(self._header, frames, accounts):
            self.put(key, values, self.frames)
        for key, values in latest_values(self._header, frames, accounts):
            self.put(key, values)
        count, slot = self.frames + len(frames.times), 1 - self._slot
        while len(text := json.dumps(notes).encode()) > _NOTE_BYTES:
            notes = notes[1:]
        latest = frames.state[-1], frames.flows[-1], frames.outcomes[-1], frames.marks
        self._write(
            self._slot_start(slot),
            np.array([count], "<f8"),
            *(array.astype("<f8", copy=False) for array in (*latest, *accounts.arrays)),
            np.frombuffer(text.ljust(_NOTE_BYTES), np.uint8),
        )
        self._write(self._offsets["frames_written"], np.array([count], "<i4"))
        self.frames, self._slot = count, slot

    def restore(self, accounts: Accounts) -> tuple[Frames, list[str]]:
        """The last frame and the warnings until then. Fills `accounts`."""
        self._stream.seek(self._slot_start(self._slot) + 8)
        arrays = [self._read(None, shape) for shape in _restart_shapes(self._header)]
        for array in accounts.arrays:
            array[...] = self._read(None, array.shape)
        time = self._header.times[self.frames - 1 : self.frames]
        return Frames(time, *arrays), json.loads(self._stream.read(_NOTE_BYTES))
