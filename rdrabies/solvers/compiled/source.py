"""The source of a model's kernel.

A step of s stages makes s + 1 passes over each level: `first` starts from the old state,
`inner` is the Chebyshev recurrence, and `last` corrects and measures the new state. `sweep` runs
them as a wavefront, each pass one level behind the one before, so the data are read from memory
once a step and not once a stage. `fold` then sums up what `last` found in each level,
and `unpack` puts an array back in the order of the grid.
"""

from dataclasses import dataclass
from enum import IntEnum
from textwrap import indent

from ...model.evaluation import assignments
from ...model.expression import Expr
from ..tolerance import TINY
from .layout import LANES
from .terms import Sum, Terms

Slot = IntEnum(
    "Slot",
    "OLD OLDER OLDEST SLOPE EVEN ODD TALLY OLDER_TALLY OLDEST_TALLY NEW_TALLY MARKS NEW_MARKS "
    "FIELDS WEIGHTS LINKS NEIGHBOURS LEVELS UNIFORMS UNIFORM_STRIDE STAGES NUMBERS "
    "FLOWS SUMS MAXIMA",
    start=0,
)
"""The items of the table that tells the kernel where its arrays are."""

Number = IntEnum("Number", "RTOL THRESHOLD T H MIX_NOW MIX_OLD MIX_OLDER", start=0)
"""The numbers of a step. Each compartment's atol follows them."""

Stage = IntEnum("Stage", "OLD PREVIOUS BEFORE CHANGE SLOPE WEIGHT", start=0)
"""The columns of the stage table: the recurrence's five coefficients, and the quadrature weight."""

_HEADER = """\
from numba import njit

from rdrabies.solvers.compiled.simd import *

compiled = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


@compiled
def corrected(new, old, older, oldest, mix_now, mix_old, mix_older):
    return new + (mix_now * (new - old) + mix_old * (old - older) + mix_older * (older - oldest))
"""

_MIX = "mix_now, mix_old, mix_older"

_SWEEP = """
@njit("void(i8, i8, i8, i8, i8, i8, i8, i8)", nogil=True, cache=__spec__ is not None)
def sweep(table, stages, low, low_slant, high, high_slant, begin, end):
    for front in range(begin, end):
        for done in range(stages + 1):
            level = front - done
            if low + low_slant * done <= level < high + high_slant * done:
                if done == 0:
                    first(table, level, done)
                elif done < stages:
                    inner(table, level, done)
                else:
                    last(table, level, done)


@njit("void(i8, i8, i8, i8, b1)", cache=__spec__ is not None)
def fold(rows, count, width, into, largest):
    for k in range(width):
        put(into, k, item(rows, k))
    for row in range(1, count):
        for k in range(width):
            a, b = item(into, k), item(rows, row * width + k)
            put(into, k, max(a, b) if largest else a + b)


@njit("void(i8, i8, i8, i8, i8)", cache=__spec__ is not None)
def unpack(blocks, places, cells, quantities, into):
    for cell in range(cells):
        for k in range(quantities):
            put(into, k * cells + cell, item(blocks, integer(places, cell) + k * LANES))
"""


@dataclass(frozen=True)
class Kernel:
    terms: Terms
    spreads: tuple[tuple[int, Expr] | None, ...]
    """For each compartment that moves: which operator it uses, and its scale."""
    watched: tuple[int, ...]
    points: int
    five_point: bool

    def source(self) -> str:
        return "\n".join([_HEADER, self._first(), self._inner(), self._last(), _SWEEP])

    @property
    def _each(self) -> range:
        return range(len(self.terms.state))

    def _function(self, name: str, before: list[str], loop: list[str], after: list[str]) -> str:
        """The frame that the passes share. `done` stages are complete; `y` is the latest."""
        start = [f"{slot.name.lower()} = integer(table, {slot.value})" for slot in Slot]
        start += [f"{n.name.lower()} = splat(item(numbers, {n.value}))" for n in Number]
        start += [
            "zero = splat(0.0)",
            "y = old if done == 0 else odd if done & 1 else even",
            "out = even if done & 1 else odd",
        ]
        start += [
            f"u{k} = splat(item(uniforms, done * uniform_stride + {k}))"
            for k in range(len(self.terms.uniforms))
        ]
        start += [
            f"k_{s.name.lower()} = splat(item(stages, done * {len(Stage)} + {s.value}))"
            + (" * h" if s >= Stage.CHANGE else "")
            for s in Stage
        ]
        head = "for block in range(integer(levels, level), integer(levels, level + 1)):"
        body = "\n".join([*start, *before, head, indent("\n".join(loop), "    "), *after])
        return f"\n@compiled\ndef {name}(table, level, done):\n{indent(body, '    ')}\n"

    def _changes(self) -> tuple[list[str], dict[Expr, str]]:
        """Lines that give each compartment's rate of change, d0, d1, ..., in one block."""
        terms = self.terms
        known = {tree: f"u{k}" for k, tree in enumerate(terms.uniforms)}
        lines = [
            f"at = block * {len(terms.state) * LANES}",
            "above, below = integer(links, 3 * block), integer(links, 3 * block + 1)",
            "kind = integer(links, 3 * block + 2)",
            "land = load(weights, kind)",
        ]
        for c, tree in enumerate(terms.state):
            known[tree] = f"y{c}"
            lines.append(f"y{c} = load(y, at + {c * LANES})")
        for k, tree in enumerate(terms.fields):
            known[tree] = f"p{k}"
            lines.append(f"p{k} = load(fields, (block * {len(terms.fields)} + {k}) * {LANES})")
        lines += assignments(terms.cores, known)
        for k, core in enumerate(terms.cores):
            masked = f"if_less(zero, land, {known[core]}, zero)"
            lines.append(f"c{k} = {known[core] if terms.vanishes_when_empty(core) else masked}")
        for c, spread in enumerate(self.spreads):
            lines.append(f"d{c} = {self._sum(terms.changes[c])}")
            if spread:
                scale = terms.uniforms.index(spread[1])
                lines += [
                    f"if moves{c}:",
                    f"    d{c} = d{c} + u{scale} * ({self._diffusion(c, spread[0])})",
                ]
        return lines, known

    def _moves(self) -> list[str]:
        """Whether each diffusivity is non-zero, by its bits: the loop tests an integer faster."""
        return [
            f"moves{c} = integer(uniforms, done * uniform_stride + {k}) != 0"
            for c, spread in enumerate(self.spreads)
            if spread
            for k in [self.terms.uniforms.index(spread[1])]
        ]

    def _sum(self, terms: Sum) -> str:
        uniforms, cores = self.terms.uniforms, self.terms.cores
        return " + ".join(f"u{uniforms.index(u)} * c{cores.index(c)}" for u, c in terms) or "zero"

    def _diffusion(self, c: int, operator: int) -> str:
        offset, stride = c * LANES, len(self.terms.state) * LANES
        if self.five_point:
            around = [
                f"y{c}",
                f"west(load(y, at + {offset - stride}), y{c})",
                f"east(y{c}, load(y, at + {offset + stride}))",
                f"load(y, above + {offset})",
                f"load(y, below + {offset})",
            ]
        else:
            around = [
                f"gather(y, {offset}, neighbours, (block * {self.points} + {p}) * {LANES})"
                for p in range(self.points)
            ]
        return " + ".join(
            f"load(weights, kind + {(1 + operator * self.points + p) * LANES}) * {value}"
            for p, value in enumerate(around)
        )

    def _stage(self, name: str, update: list[str], fresh: bool) -> str:
        """A pass that takes a stage. Flows get the step's own weights, so the accounts balance."""
        terms = self.terms
        before = self._moves() + [f"s{k} = zero" for k in range(len(terms.cores))]
        before.append("before = old if done == 1 else out")
        loop = self._changes()[0] + [f"s{k} = s{k} + c{k}" for k in range(len(terms.cores))]
        loop += update
        for k, outcome in enumerate(terms.outcomes):
            place = f"(block * {len(terms.outcomes)} + {k}) * {LANES}"
            so_far = f"load({'tally' if fresh else 'new_tally'}, {place})"
            loop.append(f"store(new_tally, {place}, {so_far} + k_weight * ({self._sum(outcome)}))")
        after = []
        for k, (coefficient, core) in enumerate(terms.flows):
            place = f"(level * {len(terms.flows)} + {k}) * {LANES}"
            amount = f"k_weight * u{terms.uniforms.index(coefficient)} * s{terms.cores.index(core)}"
            after.append(
                f"store(flows, {place}, {amount}{'' if fresh else f' + load(flows, {place})'})"
            )
        return self._function(name, before, loop, after)

    def _first(self) -> str:
        update = []
        for c in self._each:
            update.append(f"store(slope, at + {c * LANES}, d{c})")
            update.append(f"store(out, at + {c * LANES}, y{c} + k_change * d{c})")
        return self._stage("first", update, fresh=True)

    def _inner(self) -> str:
        update = [
            f"store(out, {at}, k_old * load(old, {at}) + k_slope * load(slope, {at}) "
            f"+ k_before * load(before, {at}) + k_previous * y{c} + k_change * d{c})"
            for c in self._each
            for at in [f"at + {c * LANES}"]
        ]
        return self._stage("inner", update, fresh=False)

    def _last(self) -> str:
        """Per level, the sums are each compartment's squared error and count of occupied cells,
        the watched density, and the flows. The maxima are each compartment's undershoot and largest
        value, and the Jacobian's sizes. The new state replaces the old slope, which has served.
        """
        terms = self.terms
        sums = [f"{name}{c}" for name in ("error", "occupied") for c in self._each]
        sums.append("watched")
        maxima = [f"{name}{c}" for name in ("under", "most") for c in self._each]
        maxima += [f"j{k}" for k in range(len(terms.slopes))]
        before = self._moves() + [f"{name} = zero" for name in sums + maxima]
        before.append(f"tiny, half, one = splat({TINY}), splat(0.5), splat(1.0)")
        before += [f"atol{c} = splat(item(numbers, {len(Number) + c}))" for c in self._each]
        loop, known = self._changes()
        for c in self._each:
            at = f"at + {c * LANES}"
            loop += [
                f"o{c}, g{c} = load(old, {at}), load(slope, {at})",
                f"size = rtol * f_max(f_abs(o{c}), f_abs(y{c}))",
                f"inverse = one / (atol{c} + size)",
                f"miss = (o{c} - y{c} + half * h * (g{c} + d{c})) * inverse",
                f"error{c} = error{c} + miss * miss",
                f"occupied{c} = occupied{c} + size * inverse * size * inverse",
                f"n{c} = corrected(y{c}, o{c}, load(older, {at}), load(oldest, {at}), {_MIX})",
                f"under{c}, most{c} = f_max(-n{c}, under{c}), f_max(n{c}, most{c})",
                f"store(slope, {at}, if_less(f_abs(n{c}), tiny, zero, n{c}))",
            ]
        for k in range(len(terms.outcomes)):
            at = f"(block * {len(terms.outcomes)} + {k}) * {LANES}"
            tallies = (f"load({age}tally, {at})" for age in ("new_", "", "older_", "oldest_"))
            loop.append(f"store(new_tally, {at}, corrected({', '.join(tallies)}, {_MIX}))")
        loop += assignments(tuple(terms.slopes.values()), known, "w")
        loop += [
            f"j{k} = f_max(land * f_abs({known[tree]}), j{k})"
            for k, tree in enumerate(terms.slopes.values())
        ]
        loop += self._marks()
        count = len(terms.flows)
        totals = sums + [f"load(flows, (level * {count} + {k}) * {LANES})" for k in range(count)]
        after = [
            f"put({array}, level * {len(values)} + {k}, {fold}({value}))"
            for array, fold, values in (
                ("sums", "lane_sum", totals),
                ("maxima", "lane_max", maxima),
            )
            for k, value in enumerate(values)
        ]
        return self._function("last", before, loop, after)

    def _marks(self) -> list[str]:
        """Arrival by interpolating the logarithm, and the peak where the slope changes sign."""
        sums = [
            f"{name} = {' + '.join(f'{prefix}{c}' for c in self.watched)}"
            for name, prefix in (("z0", "o"), ("z1", "n"), ("rise0", "g"), ("rise1", "d"))
        ]
        return [
            *sums,
            "watched = watched + z1",
            f"mark = block * {3 * LANES}",
            "arrival = load(marks, mark)",
            f"peak, when = load(marks, mark + {LANES}), load(marks, mark + {2 * LANES})",
            "reached = if_less(t + h, arrival, f_max(z0, z1), -one)",
            "if any_less(threshold, reached):",
            "    share = f_log(threshold / z0) / f_log(z1 / z0)",
            "    share = if_less(zero, z0, share, threshold / z1)",
            "    share = if_less(z0, threshold, share, zero)",
            "    arrival = if_less(threshold, reached, t + h * share, arrival)",
            "share = if_less(zero, rise0, rise0 / (rise0 - rise1), zero)",
            "share = if_less(rise1, zero, share, one)",
            "top = z0 + share * (z1 - z0 + half * h * (one - share) * (rise0 - rise1))",
            "when = if_less(peak, z0, t, when)",
            "peak = f_max(z0, peak)",
            "store(new_marks, mark, arrival)",
            f"store(new_marks, mark + {LANES}, f_max(top, peak))",
            f"store(new_marks, mark + {2 * LANES}, if_less(peak, top, t + h * share, when))",
        ]
