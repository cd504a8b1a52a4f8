"""Finished members, in an SQLite file that survives a kill at any moment."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, OutputError
from .member import Finding

NAME = "members.sqlite"


class Journal:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, findings: dict[int, Finding]) -> None:
        rows = [
            (
                number,
                json.dumps([found.numbers, found.warnings, found.error, found.bad_input]),
                None if found.array is None else found.array.astype("<f4").tobytes(),
            )
            for number, found in findings.items()
        ]
        with self._database:
            self._database.executemany("REPLACE INTO members VALUES (?, ?, ?)", rows)

    def findings(self) -> dict[int, Finding]:
        """Without their arrays."""
        rows = self._database.execute("SELECT number, finding FROM members ORDER BY number")
        parts = ((number, *json.loads(text)) for number, text in rows)
        return {
            n: Finding(found, None, tuple(notes), error, bad)
            for n, found, notes, error, bad in parts
        }

    def arrays(self, numbers: Sequence[int], first: int, count: int) -> NDArray:
        """(members, count): one stretch of the arrays of these members."""
        block = np.empty((len(numbers), count), dtype="<f4")
        for row, number in zip(block, numbers, strict=True):
            with self._database.blobopen("members", "array", number, readonly=True) as blob:
                blob.seek(4 * first)
                row[:] = np.frombuffer(blob.read(4 * count), dtype="<f4")
        return block


@contextmanager
def open_journal(folder: Path | None, identity: dict[str, str], resume: bool) -> Iterator[Journal]:
    """`identity` has a digest for each thing that must not change between two sittings.

    Without a folder, SQLite uses a temporary file.
    """
    path = folder / NAME if folder else ""
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(path, timeout=0)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            with database:
                database.execute("BEGIN EXCLUSIVE")
                _prepare(database, identity, resume, path)
            yield Journal(database)
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", None)
        if code == sqlite3.SQLITE_BUSY:
            raise InputError(
                f"another study is at work in {folder}. Wait, or use another."
            ) from None
        if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
            raise InputError(f"{path} is damaged. Delete it, and start again.") from None
        raise OutputError(
            f"{path or 'the temporary folder'}: {error}. Free some space, or choose another folder."
        ) from None


def _prepare(
    database: sqlite3.Connection, identity: dict[str, str], resume: bool, path: object
) -> None:
    database.execute("CREATE TABLE IF NOT EXISTS identity (part TEXT PRIMARY KEY, digest TEXT)")
    earlier = dict(database.execute("SELECT part, digest FROM identity"))
    if resume and earlier:
        for part in [*identity, *earlier]:
            if earlier.get(part) != identity.get(part):
                raise InputError(
                    f"{path} cannot be resumed, as {part} has changed. "
                    "Change it back, or start again with --overwrite."
                )
        return
    database.execute("DROP TABLE IF EXISTS members")
    database.execute("CREATE TABLE members (number INTEGER PRIMARY KEY, finding TEXT, array BLOB)")
    database.execute("DELETE FROM identity")
    database.executemany("INSERT INTO identity VALUES (?, ?)", identity.items())
