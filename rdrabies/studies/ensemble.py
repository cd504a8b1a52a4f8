"""Running a fixed list of members to the end, over as many sittings as it takes."""

import hashlib
import json
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..errors import InputError, RdrabiesWarning, located, warn
from ..files.paths import checksum
from ..model.declaration import Model
from ..scenario.resolve import resolve
from ..scenario.scenario import Scenario
from .files import Output, claim_folder, input_files
from .journal import NAME, Journal, open_journal
from .member import Finding, Task, Values
from .outcomes import Outcomes
from .pool import Progress, failure, open_pool, pass_on_warnings
from .ranges import check_keys


def claim(output: Output, names: Sequence[str], resume: bool, overwrite: bool) -> Path | None:
    if resume and output is None:
        raise InputError("there is nothing to resume without a folder. Give output as well.")
    if resume and overwrite:
        raise InputError("resume and overwrite exclude each other. Keep one.")
    begun = output is not None and Path(output, NAME).is_file()
    if begun and not (resume or overwrite):
        raise InputError(
            f"{output} holds a study already. Go on with --resume, replace it with --overwrite, "
            "or choose another output."
        )
    return claim_folder(output, [NAME, *names], overwrite or begun)


@contextmanager
def run_ensemble(
    scenario: Scenario,
    members: Sequence[Values],
    measure: Outcomes,
    *,
    folder: Path | None,
    resume: bool,
    workers: int | None,
    scheduler: Any,
    progress: Progress | None,
) -> Iterator[tuple[list[Finding], Journal]]:
    """A member that failed in an earlier sitting is tried again."""
    check_keys(scenario, list(dict.fromkeys(key for values in members for key in values)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RdrabiesWarning)  # The members give them again.
        members = [_with_model(scenario, values) for values in members]
        identity = _identity(scenario, members, measure)
    with (
        open_pool(Task(scenario, measure), workers, scheduler, members) as pool,
        open_journal(folder, identity, resume) as journal,
    ):
        finished = {number for number, found in journal.findings().items() if not found.error}
        left = {number: values for number, values in enumerate(members) if number not in finished}
        for done in pool.batches(left):
            journal.add(done)
            if progress:
                progress((len(finished) + pool.runs) / len(members))
        findings = list(journal.findings().values())
        failed = [number for number, found in enumerate(findings) if found.error]
        if len(failed) == len(members):
            raise failure(findings[0], "every member failed. The first")
        pass_on_warnings(findings)
        if failed:
            warn(
                f"{len(failed)} of {len(members)} members failed. "
                f"The first is member {failed[0]}: {findings[failed[0]].error}"
            )
        yield findings, journal


def _with_model(scenario: Scenario, values: Values) -> Values:
    """A model that a member names is read here, as a worker may not have the file."""
    if values.get("model") is None:
        return values
    return {**values, "model": scenario.with_values({"model": values["model"]})._base}


def _first_valid(scenario: Scenario, members: Sequence[Values]) -> Scenario:
    """A misspelt key spoils every member, and should be refused before anything starts."""
    errors = []
    for values in members:
        try:
            member = scenario.with_values(values)
            resolve(member)
            return member
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _identity(scenario: Scenario, members: Sequence[Values], measure: Outcomes) -> dict[str, str]:
    first = _first_valid(scenario, members)
    with located("places"):
        measure.cells(first)
    document = {**scenario._document, "model": scenario._base}
    if "history" in document:
        document["history"] = resolve(first).checksums.get("history")
    files = input_files(scenario, members)
    return {
        "the version of rdrabies": __version__,
        "the scenario": _digest(document),
        "the design": _digest(members),
        "the choice of outcomes, places or maps": _digest(asdict(measure)),
        **{f"the input {path.name} ({name[:4]})": checksum(path) for name, path in files.items()},
    }


def _digest(content: Any) -> str:
    def spelt(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return [value.shape, hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()]
        return value.to_dict() if isinstance(value, Model) else str(value)

    return hashlib.sha256(json.dumps(content, default=spelt).encode()).hexdigest()
