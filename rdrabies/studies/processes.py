"""Local worker processes. loky starts them without running the user's script again."""

import os
import signal
import threading
import time
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from loky import ProcessPoolExecutor

from .member import Task, Values, run_batch
from .pool import Answer

_ONE_THREAD = dict.fromkeys(
    [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")]
    + ["VECLIB_MAXIMUM_THREADS"],
    "1",
)
_task: Task


def _start(task: Task, parent: int) -> None:
    global _task
    _task = task
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed cannot end its workers."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _work(batch: Sequence[Values]) -> Answer:
    return run_batch(_task, batch)


class Processes:
    """Each process has an executor to itself, as a death breaks the whole of an executor."""

    def __init__(self, task: Task, count: int) -> None:
        self._task, self._count = task, count
        self._idle: list[ProcessPoolExecutor] = []
        self._busy: dict[Future, tuple[Any, ProcessPoolExecutor]] = {}

    def free(self) -> int:
        return self._count - len(self._busy)

    def submit(self, ticket: Any, batch: Sequence[Values]) -> None:
        while self._idle:
            executor = self._idle.pop()
            try:
                self._busy[executor.submit(_work, batch)] = ticket, executor
                return
            except BrokenExecutor:
                executor.shutdown(kill_workers=True)
        arguments = self._task, os.getpid()
        executor = ProcessPoolExecutor(1, initializer=_start, initargs=arguments, env=_ONE_THREAD)
        self._busy[executor.submit(_work, batch)] = ticket, executor

    def collect(self) -> tuple[Any, Answer]:
        future = wait(self._busy, return_when=FIRST_COMPLETED).done.pop()
        ticket, executor = self._busy.pop(future)
        self._idle.append(executor)
        try:
            return ticket, future.result()
        except BrokenExecutor:
            return ticket, None

    def close(self) -> None:
        for executor in [*self._idle, *(executor for _, executor in self._busy.values())]:
            executor.shutdown(kill_workers=True)
