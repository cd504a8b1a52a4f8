"""Writing a finished result, compressed."""

import math
import os
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from ..solvers.methods import default_threads
from .netcdf import add_dataset, contents, counter, new_file, stored_type
from .result import Result
from .variables import Variable, shape_of

_TILE = 256
_LEVEL = 1
"""Higher levels take much longer and gain almost nothing on the noisy low bits of floats."""


def write_compressed(result: Result, path: Path) -> None:
    header = result._header
    with open(path, "w+b") as stream:
        with new_file(stream, header, complete=True) as file:
            _fill(file, result)
        stream.flush()
        os.fsync(stream.fileno())


def _fill(file: h5py.File, result: Result) -> None:
    header = result._header
    with ThreadPoolExecutor(default_threads()) as pool:
        for item in (*contents(header, len(header.times)), counter(len(header.times))):
            if (variable := item.variable) is None:
                add_dataset(file, item, compression="gzip" if len(item.dimensions) == 2 else None)
                continue
            shape, dtype = shape_of(header, variable), stored_type(header, variable)
            options = {"shape": shape, "dtype": dtype, "fillvalue": np.nan}
            if len(shape) < 2:
                add_dataset(file, item, **options)[...] = result._whole(variable)
                continue
            chunk = _chunk_shape(shape, header.grid.ndim)
            options |= {"compression": "gzip", "compression_opts": _LEVEL, "shuffle": True}
            dataset = add_dataset(file, item, chunks=chunk, **options)
            # HDF5 would compress on one thread, so the chunks are handed to it ready made.
            for offsets, pieces in _pieces(result, variable, shape, chunk):
                packed = pool.map(partial(_compressed, chunk, dtype), pieces)
                for offset, data in zip(offsets, packed, strict=True):
                    dataset.id.write_direct_chunk(offset, data)


def _chunk_shape(shape: tuple[int, ...], dimensions: int) -> tuple[int, ...]:
    if dimensions == 1:
        columns = min(shape[1], _TILE**2)
        return min(shape[0], max(1, _TILE**2 // 8 // columns)), columns
    rows, columns = (math.ceil(n / math.ceil(n / _TILE)) for n in shape[-2:])
    return (1, rows, columns)[-len(shape) :]


def _pieces(
    result: Result, variable: Variable, shape: tuple[int, ...], chunk: tuple[int, ...]
) -> Iterator[tuple[list[tuple[int, ...]], list[NDArray]]]:
    """The chunks and their offsets, a few megabytes at a time."""
    batch = chunk[0] * max(1, 2**20 // (chunk[0] * math.prod(shape[1:])))
    for first in range(0, shape[0], batch):
        block = result._read(variable.name, slice(first, first + batch))
        corners = list(product(*map(range, [0] * len(chunk), block.shape, chunk)))
        pieces = [block[tuple(map(slice, at, np.add(at, chunk)))] for at in corners]
        yield [(first + at[0], *at[1:]) for at in corners], pieces


def _compressed(chunk: tuple[int, ...], dtype: str, piece: NDArray) -> bytes:
    """What HDF5's shuffle and deflate filters would make of a chunk."""
    whole = np.full(chunk, np.nan, dtype)
    whole[tuple(map(slice, piece.shape))] = piece
    shuffled = np.ascontiguousarray(whole.reshape(-1, 1).view(np.uint8).T)
    deflate = zlib.compressobj(_LEVEL, strategy=zlib.Z_RLE)
    return deflate.compress(shuffled.data) + deflate.flush()
