"""Running members here, on local processes or on a Dask cluster, with the same results."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from numbers import Integral
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from ..errors import InputError, SolverError, warn
from ..solvers.methods import default_threads
from .member import Finding, Task, Values, run_batch

Progress = Callable[[float], None]
Answer = tuple[list[Finding], float] | None
"""What `run_batch` gave, or None if its worker died."""

_BATCH_SECONDS = 0.1
"""Quick members travel together, about this much work at a time."""
_TRIES = 3
_MOST_WARNINGS = 5


class Workers(Protocol):
    def free(self) -> int:
        """How many more batches can be taken now."""

    def submit(self, ticket: Any, batch: Sequence[Values]) -> None: ...

    def collect(self) -> tuple[Any, Answer]:
        """Wait for any one batch."""

    def close(self) -> None: ...


class _Here:
    def __init__(self, task: Task) -> None:
        self._task, self._limits = task, threadpool_limits(1)
        self._waiting: list[tuple[Any, Sequence[Values]]] = []

    def free(self) -> int:
        return 1 - len(self._waiting)

    def submit(self, ticket: Any, batch: Sequence[Values]) -> None:
        self._waiting.append((ticket, batch))

    def collect(self) -> tuple[Any, Answer]:
        ticket, batch = self._waiting.pop()
        return ticket, run_batch(self._task, batch)

    def close(self) -> None:
        self._limits.restore_original_limits()


class Pool:
    def __init__(self, workers: Workers) -> None:
        self._workers, self._size = workers, 1
        self.runs = 0

    def batches(self, members: dict[int, Values]) -> Iterator[dict[int, Finding]]:
        """The findings of numbered members, in the order in which they finish."""
        waiting, left = deque(members), len(members)
        again: deque[int] = deque()
        deaths: Counter[int] = Counter()
        while left:
            while (again or waiting) and (free := self._workers.free()) > 0:
                size = min(self._size, -(-len(waiting) // free))
                numbers = [again.popleft()] if again else [waiting.popleft() for _ in range(size)]
                self._workers.submit(numbers, [members[number] for number in numbers])
            numbers, answer = self._workers.collect()
            if answer is None:
                # Each is tried again alone, so that one that kills its worker takes no other along.
                deaths.update(numbers)
                again.extend(number for number in numbers if deaths[number] < _TRIES)
                reason = f"its worker died {_TRIES} times, perhaps for lack of memory."
                done = {n: Finding(error=reason) for n in numbers if deaths[n] >= _TRIES}
            else:
                done = dict(zip(numbers, answer[0], strict=True))
                fitting = int(_BATCH_SECONDS * len(numbers) / max(answer[1], 1e-6))
                self._size = max(1, min(fitting, 4 * self._size, 256))
            left, self.runs = left - len(done), self.runs + len(done)
            yield done

    def map(self, members: Sequence[Values]) -> list[Finding]:
        found: dict[int, Finding] = {}
        for done in self.batches(dict(enumerate(members))):
            found |= done
        return [found[number] for number in range(len(members))]


@contextmanager
def open_pool(
    task: Task, workers: int | None, scheduler: Any, variants: Sequence[Values] = ()
) -> Iterator[Pool]:
    """`variants` are the members, if they may name input files that the scenario does not."""
    chosen: Workers
    if scheduler is not None:
        if workers is not None:
            raise InputError("workers and scheduler exclude each other: a cluster has its own.")
        from .cluster import Cluster

        chosen = Cluster(task, scheduler, variants)
    elif (count := default_threads() if workers is None else whole("workers", workers)) == 1:
        chosen = _Here(task)
    else:
        from .processes import Processes

        chosen = Processes(task, count)
    with closing(chosen):
        yield Pool(chosen)


def whole(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)


def failure(finding: Finding, what: str) -> Exception:
    return (InputError if finding.bad_input else SolverError)(f"{what}: {finding.error}")


def pass_on_warnings(findings: Sequence[Finding]) -> None:
    """Warn once of what members warned of. Messages that differ only in numbers count as one."""
    kinds: dict[str, list[str]] = {}
    for finding in findings:
        for message in finding.warnings:
            kinds.setdefault("".join(filter(str.isalpha, message))[:40], []).append(message)
    for messages in sorted(kinds.values(), key=len, reverse=True)[:_MOST_WARNINGS]:
        everywhere = messages.count(messages[0]) == len(findings)
        some = f"in {min(len(messages), len(findings))} of {len(findings)} runs, such as this: "
        warn(messages[0] if everywhere else some + messages[0])
    if len(kinds) > _MOST_WARNINGS:
        warn(f"the runs gave {len(kinds) - _MOST_WARNINGS} more kinds of warning.")
