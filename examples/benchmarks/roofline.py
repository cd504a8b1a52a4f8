"""This machine's memory bandwidth and arithmetic peak, and the kernel's share of them.

This reaches into the package's private modules, as it measures one of them.
"""

import re
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from rdrabies.scenario.resolve import resolve
from rdrabies.simulation.assembly import assemble
from rdrabies.simulation.run import first_frame
from rdrabies.solvers.compiled.engine import Engine
from rdrabies.solvers.compiled.layout import LANES
from rdrabies.solvers.compiled.simd import lane_sum, splat
from rdrabies.solvers.system import Control

STAGES = 20


@numba.njit(nogil=True)
def _triad(a, b, c):
    for i in range(len(a)):
        a[i] = b[i] + 3.0 * c[i]


@numba.njit(nogil=True)
def _multiply_adds(rounds, x):
    """Ten independent chains keep the arithmetic units full."""
    k = splat(x)
    a, b, c, d, e = k + k, k * k, -k, k - k, k * k * k
    f, g, h, i, j = a + k, b + k, c * k, e + k, e * k
    for _ in range(rounds):
        a, b, c, d, e = a * k + k, b * k + k, c * k + k, d * k + k, e * k + k
        f, g, h, i, j = f * k + k, g * k + k, h * k + k, i * k + k, j * k + k
    return lane_sum(a + b + c + d + e + f + g + h + i + j)


def _fastest(work, repeats=5):
    def once():
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(repeats))


def _on_threads(function, arguments):
    with ThreadPoolExecutor(len(arguments)) as pool:
        return _fastest(lambda: list(pool.map(lambda given: function(*given), arguments)))


def roofline(scenario, threads):
    arrays = [np.ones((3, 20_000_000)) for _ in range(threads)]
    bandwidth = sum(array.nbytes for array in arrays) / _on_threads(_triad, arrays)
    rounds = 50_000_000
    peak = threads * rounds * 20 * LANES / _on_threads(_multiply_adds, [(rounds, 0.9)] * threads)

    problem = resolve(scenario)
    engine = Engine(
        assemble(problem), first_frame(problem), Control(1e-4, 1e-6, 1, threads=threads)
    )
    seconds = _fastest(lambda: engine.attempt(0.0, 1e-3, STAGES, (0, 0, 0), (0, 1)), 20)
    engine.close()
    rate = problem.grid.size * (STAGES + 1) / seconds
    source = engine.kernel.source()
    loop = source[source.index("def inner") : source.index("def last")].partition("for block")[2]
    lines = [line for line in loop.splitlines() if line.startswith(" " * 8)]
    # Additions and multiplications of vectors, which leaves out those of indices.
    operations = len(
        re.findall(r"[-+*] (?:[a-z]\d|k_|load|west|east|\((?!block))", "\n".join(lines))
    )
    touched = 8 * (5 * len(problem.initial) + 2 * len(problem.model._outcomes))
    return {
        "memory bandwidth, GB/s": bandwidth / 1e9,
        "arithmetic peak, GFLOP/s": peak / 1e9,
        "kernel, ns per cell and stage": 1e9 / rate,
        "kernel, operations per cell and stage": operations,
        "kernel, share of arithmetic peak": rate * operations / peak,
        "kernel, data touched over memory bandwidth": rate * touched / bandwidth,
    }
