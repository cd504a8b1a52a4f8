"""sei1i2v written by hand for other solvers, on the same grid with the same five-point stencil.

Each peer takes a `Case` and one of its settings, prepares all it can, and returns a function
that solves to the end and gives the last maps. Only that function is timed. Peers keep no frames,
arrival times or totals of flows, which rdrabies does while it is timed.
"""

import math
import os
from dataclasses import dataclass

import numpy as np

MOVING = {1: "D_E", 2: "D_I1", 3: "D_I2"}


@dataclass(frozen=True)
class Case:
    land: np.ndarray
    start: np.ndarray
    cell: float
    end: float
    parameters: dict

    @property
    def rates(self):
        names = "alpha beta mu gamma nu lambda sigma pi delta"
        return tuple(self.parameters[name] for name in names.split())

    @property
    def diffusivities(self):
        return np.array([self.parameters.get(MOVING.get(c), 0.0) for c in range(5)])

    def neighbours(self):
        """(cells, 4): each land cell's neighbours, or the cell itself where there is water."""
        own = np.arange(self.land.sum())
        numbers = np.full(self.land.shape, -1)
        numbers[self.land] = own
        box = np.pad(numbers, 1, constant_values=-1)
        sides = box[:-2, 1:-1], box[2:, 1:-1], box[1:-1, :-2], box[1:-1, 2:]
        return np.column_stack([np.where(s[self.land] < 0, own, s[self.land]) for s in sides])

    def boxed(self, packed):
        maps = np.zeros(self.start.shape)
        maps[:, self.land] = packed
        return maps

    def stability_limit(self):
        """2 / (spectral radius), allowing 0.7 a day for the reactions."""
        return 2 / (8 * self.diffusivities.max() / self.cell**2 + 0.7)


def reactions(S, E, I1, I2, V, rates):
    alpha, beta, mu, gamma, nu, fury, sigma, rabid, delta = rates
    bites = beta * (I1 + I2) * S
    return (
        alpha * (S + E + V) + delta * V - (nu + mu) * S - bites + (1 - rabid) * sigma * E,
        bites - (mu + nu + sigma) * E,
        rabid * sigma * E - (mu + fury) * I1,
        fury * I1 - (mu + gamma) * I2,
        nu * (S + E) - (mu + delta) * V,
    )


def explicit_scipy(case, rtol):
    """RK23, with NumPy and a sparse Laplacian."""
    from scipy import integrate, sparse

    around = case.neighbours()
    cells = len(around)
    links = sparse.csr_array(
        (np.ones(around.size), (np.repeat(np.arange(cells), 4), around.ravel()))
    )
    laplacian = (links - 4 * sparse.eye_array(cells)).tocsr() / case.cell**2
    moving = [(c, d * laplacian) for c, d in enumerate(case.diffusivities) if d]

    def rhs(t, y):
        y = y.reshape(5, cells)
        change = np.array(reactions(*y, case.rates))
        for c, matrix in moving:
            change[c] += matrix @ y[c]
        return change.ravel()

    def solve():
        start = case.start[:, case.land].ravel()
        found = integrate.solve_ivp(
            rhs, (0, case.end), start, "RK23", [case.end], rtol=rtol, atol=rtol / 100
        )
        return case.boxed(found.y[:, -1].reshape(5, cells))

    return solve


def cvode(case, rtol):
    """BDF with GMRES, and a right-hand side compiled by Numba for both cores."""
    import numba
    from sksundae.cvode import CVODE

    react = numba.njit(reactions, fastmath=True, inline="always")
    around, rates, spread = case.neighbours(), case.rates, case.diffusivities / case.cell**2

    @numba.njit(parallel=True, fastmath=True)
    def kernel(y, change, around):
        for i in numba.prange(len(around)):
            local = react(y[i, 0], y[i, 1], y[i, 2], y[i, 3], y[i, 4], rates)
            a, b, c, d = around[i, 0], around[i, 1], around[i, 2], around[i, 3]
            change[i, 0], change[i, 4] = local[0], local[4]
            for k in range(1, 4):
                flux = y[a, k] + y[b, k] + y[c, k] + y[d, k] - 4 * y[i, k]
                change[i, k] = local[k] + spread[k] * flux

    def rhs(t, y, change):
        kernel(y.reshape(-1, 5), change.reshape(-1, 5), around)

    start = case.start[:, case.land].T.ravel()
    rhs(0, start, start.copy())

    def solve():
        solver = CVODE(rhs, rtol=rtol, atol=rtol / 100, linsolver="gmres", max_num_steps=10**6)
        solver.init_step(0.0, start)
        return case.boxed(solver.step(case.end).y.reshape(-1, 5).T)

    return solve


def devito(case, setting):
    """Euler or the midpoint rule at the stability limit, in single or double precision."""
    os.environ.update(DEVITO_LANGUAGE="openmp", DEVITO_LOGGING="ERROR")
    from devito import Eq, Function, Grid, Operator, TimeFunction

    scheme, precision, *single = setting.split()
    threads = {"nthreads": 1} if single else {}
    grid = Grid(shape=case.land.shape, dtype=np.dtype(precision).type)
    x, y = grid.dimensions
    steps = math.ceil(case.end / case.stability_limit())
    dt = case.end / steps
    land = Function(name="land", grid=grid, space_order=1)
    land.data[:] = case.land
    state = [TimeFunction(name=f"u{c}", grid=grid, space_order=1) for c in range(5)]
    middle = [TimeFunction(name=f"m{c}", grid=grid, space_order=1).forward for c in range(5)]

    def slopes(u):
        changes = list(reactions(*u, case.rates))
        for c, d in enumerate(case.diffusivities):
            sides = ({x: x + x.spacing}, {x: x - x.spacing}, {y: y + y.spacing}, {y: y - y.spacing})
            flux = sum(land.subs(side) * (u[c].subs(side) - u[c]) for side in sides)
            changes[c] += float(d) / case.cell**2 * land * flux if d else 0
        return changes

    equations = []
    if scheme == "midpoint":
        equations = [
            Eq(m, u + dt / 2 * f) for m, u, f in zip(middle, state, slopes(state), strict=True)
        ]
    final = slopes(middle if equations else state)
    equations += [Eq(u.forward, u + dt * f) for u, f in zip(state, final, strict=True)]
    operator = Operator(
        equations, opt=("advanced", {"par-dynamic-work": 10**6})
    )  # Static is faster.
    operator.apply(time_M=0)

    def solve():
        for u, start in zip(state, case.start, strict=True):
            u.data[0] = start
        operator.apply(time_m=0, time_M=steps - 1, **threads)
        return np.array([u.data[steps % 2] for u in state], dtype=float)

    return solve


def py_pde(case, scheme):
    """A right-hand side compiled by its Numba backend, at each scheme's stability limit."""
    import pde
    import sympy

    names = ("u0", "u1", "u2", "u3", "u4")
    changes = reactions(*sympy.symbols(names), case.rates)
    equations = {
        name: f"{change} + {d} * laplace({name})" if d else str(change)
        for name, change, d in zip(names, changes, case.diffusivities, strict=True)
    }
    grid = pde.CartesianGrid([(0, n * case.cell) for n in case.land.shape], case.land.shape)
    start = pde.FieldCollection([pde.ScalarField(grid, values) for values in case.start])
    limit = (
        case.stability_limit() * {"euler": 1, "adams-bashforth": 0.5, "runge-kutta": 1.39}[scheme]
    )
    solver = pde.solvers.base.SolverBase.from_name(scheme, pde.PDE(equations), backend="numba")
    dt = case.end / math.ceil(case.end / limit)
    stepper = solver.make_stepper(start, dt)
    stepper(start.copy(), 0, dt)

    def solve():
        state = start.copy()
        stepper(state, 0, case.end)
        return state.data

    return solve


# Each peer's module, and its settings from the fastest to the most accurate.
PEERS = {
    "scipy RK23": (explicit_scipy, "scipy", [1e-2, 1e-3, 1e-4]),
    "CVODE": (cvode, "sksundae", [1e-3, 3e-4, 1e-4, 3e-5, 1e-5]),
    "Devito": (devito, "devito", ["euler float32", "midpoint float32", "midpoint float64"]),
    "Devito, one thread": (devito, "devito", ["midpoint float32 single"]),
    "Devito, double": (devito, "devito", ["midpoint float64"]),
    "py-pde": (py_pde, "pde", ["euler", "adams-bashforth", "runge-kutta"]),
}
