"""Workers of a Dask cluster, which share no disk with the client."""

import shutil
import tempfile
import time
import uuid
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from .._version import __version__
from ..errors import InputError, SolverError, import_extra, warn
from .files import input_files
from .member import Task, Values, run_batch
from .pool import Answer

if TYPE_CHECKING:
    import distributed
else:
    distributed = import_extra("distributed", "dask")

_AHEAD = 3
"""Batches submitted for each thread of the cluster."""
_LOST = (
    "the connection to the Dask scheduler was lost. Check the cluster, then go on with --resume."
)


class _Inputs(distributed.WorkerPlugin):
    """The scheduler hands this to each worker once, also to one that joins later."""

    def __init__(self, task: Task, files: dict[str, bytes]) -> None:
        self.task, self.files, self.version = task, files, __version__

    def setup(self, worker: Any) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="rdrabies-", dir=worker.local_directory))
        for name, content in self.files.items():
            (self.folder / name).parent.mkdir(exist_ok=True)
            (self.folder / name).write_bytes(content)
        self.files = {}
        self.task = replace(self.task, scenario=self.task.scenario._rebased(self.folder))
        self.limits = threadpool_limits(1)

    def teardown(self, worker: Any) -> None:
        self.limits.restore_original_limits()
        shutil.rmtree(self.folder, ignore_errors=True)


def _work(name: str, batch: Sequence[Values]) -> Answer:
    inputs: Any = distributed.get_worker().plugins[name]
    if inputs.version != __version__:
        raise InputError(
            f"a Dask worker has rdrabies {__version__}, and this is {inputs.version}. "
            "Install the same version on all."
        )
    return run_batch(inputs.task, batch)


def _connect(address: Any) -> Any:
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f'no Dask scheduler answers at "{address}" ({error}). '
            "Give the address that it printed, such as tcp://HOST:8786."
        ) from None


class Cluster:
    """`scheduler` is an address, a cluster, or a client, which is left open."""

    def __init__(self, task: Task, scheduler: Any, variants: Sequence[Values]) -> None:
        files = input_files(task.scenario, variants)
        inputs = _Inputs(task, {name: path.read_bytes() for name, path in files.items()})
        self._name = f"rdrabies-{uuid.uuid4().hex}"
        self._tickets: dict[Any, Any] = {}
        self._threads, self._counted = 0, -1e9
        with ExitStack() as stack:
            self._client = scheduler
            if not isinstance(scheduler, distributed.Client):
                self._client = _connect(scheduler)
                stack.callback(self._client.close)
            stack.callback(self._withdraw)
            try:
                self._client.register_plugin(inputs, name=self._name)
            except Exception as error:  # Whatever a worker raised.
                raise SolverError(
                    f"the Dask workers could not take the inputs ({error!r}). "
                    f"Install rdrabies {__version__} on the scheduler and on each worker."
                ) from None
            self._finished = distributed.as_completed(loop=self._client.loop)
            if not self._client.nthreads():
                warn("the Dask cluster has no workers. The study waits until one joins.")
            self.close = stack.pop_all().close

    def _withdraw(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # The cluster may be gone, which the caller is being told.
                self._client.cancel(list(self._tickets))
                self._client.unregister_worker_plugin(self._name)

    def free(self) -> int:
        if self._client.status != "running":
            raise SolverError(_LOST)
        if time.monotonic() - self._counted > 5:
            try:
                self._threads = sum(self._client.nthreads().values())
            except OSError:
                raise SolverError(_LOST) from None
            self._counted = time.monotonic()
        # An adaptive cluster grows only if it sees work waiting.
        return max(_AHEAD * self._threads, 16) - len(self._tickets)

    def submit(self, ticket: Any, batch: Sequence[Values]) -> None:
        future = self._client.submit(_work, self._name, batch, pure=False)
        self._tickets[future] = ticket
        self._finished.add(future)

    def collect(self) -> tuple[Any, Answer]:
        future = next(self._finished)
        ticket = self._tickets.pop(future)
        try:
            return ticket, future.result()
        except distributed.KilledWorker:
            return ticket, None
        except (CancelledError, OSError):
            raise SolverError(_LOST) from None
