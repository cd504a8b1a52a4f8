"""Where a run writes, so that no result is ever lost.

A run fills a journal, and compresses it into place at the end. The journal has the result's own
name, unless that would replace a file: then it is NAME.partial.EXT until the run is complete.
"""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..arrays import Floats
from ..errors import InputError, OutputError
from ..files.output import check_free
from ..solvers.system import Frames
from .accounts import Accounts
from .compression import write_compressed
from .header import Header
from .journal import Journal, create_journal, journal_bytes
from .reading import read_result
from .result import Result
from .sidecar import NETCDF_SUFFIXES, update_sidecar

_SUFFIXES = (*NETCDF_SUFFIXES, ".h5", ".hdf5", ".hdf", ".he5")


def _hidden(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{suffix}")


def partial_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}.partial{path.suffix}")


@contextmanager
def _writing(path: Path, advice: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(f"{path}: cannot write: {error.strerror or error}. {advice}") from None


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A scratch file that becomes `path` in one step, if all goes well.

    Under the lock it can have a fixed name, so the next run reuses what a killed one left.
    """
    scratch = _hidden(path, "tmp")
    try:
        yield scratch
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system releases the lock when its process dies, so a killed run leaves none."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file name, such as {path / 'run.nc'}.")
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"{path}: a result is a netCDF file. Name it *.nc or *.h5; `rdrabies export` and "
            "`rdrabies plot` make other kinds of file from it."
        )
    name = _hidden(path, "lock")
    lock = FileLock(name)
    with _writing(path, "Choose a folder that you can write to."):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{path}: another run is writing it. Wait for that run, or choose another output."
            ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            name.unlink()
        lock.release()


def _refuse_to_replace(path: Path) -> None:
    unfinished = False
    with suppress(InputError):
        unfinished = not read_result(path).complete
    if unfinished:
        raise InputError(
            f"{path} is unfinished. Finish it with --resume, or start again with --overwrite."
        )
    check_free([path], overwrite=False)


def save(result: Result, path: Path, overwrite: bool) -> None:
    if not result.complete:
        raise InputError("the result is incomplete. Finish it with --resume before saving it.")
    with _locked(path), _writing(path, "Free some space, or choose another folder."):
        if not overwrite:
            _refuse_to_replace(path)
        _publish(result, path)


def _publish(result: Result, path: Path) -> None:
    with _replacing(path) as scratch:
        write_compressed(result, scratch)
    update_sidecar(path, result._header)


@dataclass(frozen=True)
class Destination:
    path: Path
    journal: Path
    resuming: bool

    def store(self, header: Header, accounts: Accounts) -> "FileStore":
        return FileStore(self, header, accounts)


@contextmanager
def claim(path: Path, resume: bool, overwrite: bool) -> Iterator[Destination]:
    """Take sole charge of an output. Resuming what was never begun begins it."""
    if resume and overwrite:
        raise InputError("--resume and --overwrite contradict each other. Give one of them.")
    with _locked(path):
        partial = partial_path(path)
        if resume:
            journal = partial if partial.exists() else path
            yield Destination(path, journal, journal.exists())
            return
        if not overwrite:
            _refuse_to_replace(path)
            _refuse_to_replace(partial)
        if partial.exists() and read_result(partial).complete:
            raise InputError(f"{partial} is in the way of this run's working file. Rename it.")
        yield Destination(path, partial if path.exists() or partial.exists() else path, False)


def _differences(old: Header, new: Header) -> list[str]:
    def described(header: Header) -> dict[str, Any]:
        scenario = dict(header.scenario)
        solver = {k: v for k, v in (scenario.pop("solver", None) or {}).items() if k != "threads"}
        parts = {
            **{f"[{key}]": value for key, value in (scenario | {"solver": solver}).items()},
            **{f'input "{name}"': digest for name, digest in header.checksums.items()},
            "the model": header.model.to_dict(),
            "the grid": [header.grid.shape, header.grid.size],
        }
        return json.loads(json.dumps(parts))

    a, b = described(old), described(new)
    return [key for key in a | b if a.get(key) != b.get(key)]


class FileStore:
    """Takes the frames of a run as they come."""

    def __init__(self, destination: Destination, header: Header, accounts: Accounts) -> None:
        self._destination, self._header, self._accounts = destination, header, accounts
        self._journal: Journal | None = None
        self._stored: Result | None = None
        self.earlier_warnings: list[str] = []
        if destination.resuming:
            self._stored = read_result(destination.journal)
            if changed := _differences(self._stored._header, header):
                raise InputError(
                    f"{destination.journal} cannot be resumed, as this has changed since: "
                    f"{', '.join(changed)}. Undo that, or start again with --overwrite."
                )

    def _guard(self) -> Any:
        advice = "The frames so far are safe. Free some space, then go on with --resume."
        return _writing(self._destination.journal, advice)

    def finished(self) -> Result | None:
        """The result, if the run to be resumed had come to its end."""
        return self._stored if self._stored and self._stored.complete else None

    def begin(self, maps: dict[str, Floats]) -> None:
        path, header = self._destination.journal, self._header
        with _writing(path, "Free some space, or choose another folder."):
            if not self._destination.resuming:
                need, free = (
                    journal_bytes(header, self._accounts),
                    shutil.disk_usage(path.parent).free,
                )
                if need > free:
                    raise OutputError(
                        f"{path}: the run needs {need / 1e6:,.0f} MB of disk, and only "
                        f"{free / 1e6:,.0f} MB are free. Use fewer frames or a larger cell."
                    )
                with _replacing(path) as scratch:
                    create_journal(scratch, header, self._accounts)
            update_sidecar(path, header)
            self._journal = Journal(path, header, self._accounts)
            for name, values in maps.items():
                self._journal.put(name, values)

    def restore(self, accounts: Accounts) -> Frames | None:
        if not (self._journal and self._journal.frames):
            return None
        frames, self.earlier_warnings = self._journal.restore(accounts)
        return frames

    def write(self, frames: Frames, accounts: Accounts, warnings: list[str]) -> None:
        """Frames that the file has already are passed over."""
        journal = self._journal
        if journal and self._header.times.searchsorted(frames.times[0]) >= journal.frames:
            with self._guard():
                journal.append(frames, accounts, [*self.earlier_warnings, *warnings])

    def close(self) -> None:
        if self._journal:
            with suppress(OSError):  # What could not be written has been reported already.
                self._journal.close()

    def result(self) -> Result:
        return read_result(self._destination.journal)

    def finish(self, header: Header) -> Result:
        path, journal = self._destination.path, self._destination.journal
        self.close()
        working = self.result()
        with self._guard():
            _publish(Result(header, working._read, working._frames, complete=True), path)
            if journal != path:
                journal.unlink()
                update_sidecar(journal, None)
        return read_result(path)
