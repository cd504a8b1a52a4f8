"""Expression trees, and the algebra on them that the Jacobian needs."""

import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ClassVar


class Expr:
    """An immutable node. Equal trees are one object, so comparing and hashing cost nothing.

    `op` is "number", "symbol", "past" (the compartment `name`, `args[0]` time units ago), one of
    "add", "sub", "mul", "div", "pow" and "neg", or a function.
    """

    __slots__ = ("__weakref__", "args", "depth", "name", "op", "symbols", "value")
    _known: ClassVar[weakref.WeakValueDictionary] = weakref.WeakValueDictionary()
    _lock: ClassVar[threading.Lock] = threading.Lock()

    op: str
    args: tuple["Expr", ...]
    name: str
    value: float
    depth: int
    symbols: frozenset[str]
    """Every name in the tree."""

    def __new__(
        cls, op: str, args: tuple["Expr", ...] = (), name: str = "", value: float = 0.0
    ) -> "Expr":
        key = (op, args, name, value)
        with cls._lock:
            node = cls._known.get(key)
            if node is None:
                node = cls._known[key] = super().__new__(cls)
                node.op, node.args, node.name, node.value = key
                node.depth = 1 + max((arg.depth for arg in args), default=0)
                node.symbols = frozenset([name] if name else []).union(*(a.symbols for a in args))
        return node

    def __reduce__(self) -> tuple[Any, ...]:
        return Expr, (self.op, self.args, self.name, self.value)

    def __repr__(self) -> str:
        if self.op == "number":
            return repr(self.value)
        if self.op == "symbol":
            return self.name
        return f"{self.name or self.op}({', '.join(map(repr, self.args))})"

    def __add__(self, other: "Expr") -> "Expr":
        return other if self is ZERO else self if other is ZERO else Expr("add", (self, other))

    def __sub__(self, other: "Expr") -> "Expr":
        return self if other is ZERO else -other if self is ZERO else Expr("sub", (self, other))

    def __mul__(self, other: "Expr") -> "Expr":
        if ZERO in (self, other):
            return ZERO
        return other if self is ONE else self if other is ONE else Expr("mul", (self, other))

    def __truediv__(self, other: "Expr") -> "Expr":
        return self if self is ZERO or other is ONE else Expr("div", (self, other))

    def __pow__(self, other: "Expr") -> "Expr":
        return ONE if other is ZERO else self if other is ONE else Expr("pow", (self, other))

    def __neg__(self) -> "Expr":
        if self.op == "number":
            return number(-self.value)
        return self.args[0] if self.op == "neg" else Expr("neg", (self,))


def number(value: float) -> Expr:
    return Expr("number", value=float(value) + 0.0)


def symbol(name: str) -> Expr:
    return Expr("symbol", name=name)


def call(function: str, *args: Expr) -> Expr:
    return Expr(function, args)


ZERO, ONE, TWO = number(0), number(1), number(2)

# No identifier holds "@", so these never meet a user's names.
TIME, X, Y = symbol("@t"), symbol("@x"), symbol("@y")

FUNCTIONS = {
    **dict.fromkeys(("exp", "log", "log10", "sqrt", "abs", "sin", "cos", "tan"), 1),
    **dict.fromkeys(("sinh", "cosh", "tanh", "floor", "step"), 1),
    **dict.fromkeys(("min", "max", "mod"), 2),
}
"""The functions of a formula, and how many arguments each takes. step(x) is 1 if x >= 0."""


def total(terms: Iterable[Expr]) -> Expr:
    """The sum, as a balanced tree."""
    items = list(terms)
    if len(items) < 2:
        return items[0] if items else ZERO
    middle = (len(items) + 1) // 2
    return total(items[:middle]) + total(items[middle:])


def walk(roots: Iterable[Expr], stop: Callable[[Expr], bool] | None = None) -> Iterator[Expr]:
    """Each distinct node once, arguments first. Nodes for which `stop` holds count as leaves."""
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if not (stop and stop(node)):
                stack.extend((arg, False) for arg in reversed(node.args))


_OPERATORS: dict[str, Callable[..., Expr]] = {
    "add": Expr.__add__,
    "sub": Expr.__sub__,
    "mul": Expr.__mul__,
    "div": Expr.__truediv__,
    "pow": Expr.__pow__,
    "neg": Expr.__neg__,
}


def substitute(root: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    """Replace whole subtrees, dropping what multiplies or adds zero."""
    done: dict[Expr, Expr] = {}
    for node in walk([root], replacements.__contains__):
        if node in replacements:
            done[node] = replacements[node]
            continue
        args = tuple(done[arg] for arg in node.args)
        build = _OPERATORS.get(node.op)
        done[node] = build(*args) if build else Expr(node.op, args, node.name, node.value)
    return done[root]


def past_values(roots: Iterable[Expr]) -> list[Expr]:
    """The distinct delayed terms."""
    return [node for node in walk(roots) if node.op == "past"]


def derivative(root: Expr, variable: Expr) -> Expr:
    """The partial derivative by a symbol or by a past value; each is its own variable."""
    slopes: dict[Expr, Expr] = {}
    for node in walk([root], lambda node: node.op == "past"):
        if node is variable:
            slopes[node] = ONE
        elif node.op == "past" or all(slopes[arg] is ZERO for arg in node.args):
            slopes[node] = ZERO
        else:
            slopes[node] = _chain_rule(node, [slopes[arg] for arg in node.args])
    return slopes[root]


def _ratio(top: Expr, bottom: Expr) -> Expr:
    """top / bottom, but 0 where bottom is 0: an empty cell must not poison a Jacobian."""
    return ZERO if top is ZERO else call("ratio", top, bottom)


def _chain_rule(node: Expr, slopes: list[Expr]) -> Expr:
    a, da = node.args[0], slopes[0]
    b, db = node.args[-1], slopes[-1]
    match node.op:
        case "add" | "sub" | "neg":
            return _OPERATORS[node.op](*slopes)
        case "mul":
            return da * b + a * db
        case "div" | "ratio":
            return _ratio(da - node * db, b)
        case "pow" | "power_slope":
            lower = number(b.value - 1) if b.op == "number" else b - ONE
            regular = lower.op == "number" and lower.value >= 0
            # power_slope(a, b) is a^b, but 0 where that has a pole at a = 0.
            power = a**lower if regular else call("power_slope", a, lower)
            return b * power * da + node * call("log", a) * db
        case "min" | "max":
            first = call("step", b - a if node.op == "min" else a - b)
            return first * da + (ONE - first) * db
        case "mod":
            return da - call("floor", a / b) * db
        case "log":
            return _ratio(da, a)
        case "log10":
            return _ratio(da, a * call("log", number(10)))
        case "sqrt":
            return _ratio(da, TWO * node)
    outer = {
        "exp": node,
        "abs": TWO * call("step", a) - ONE,
        "sin": call("cos", a),
        "cos": -call("sin", a),
        "tan": ONE + node * node,
        "sinh": call("cosh", a),
        "cosh": call("sinh", a),
        "tanh": ONE - node * node,
        "floor": ZERO,
        "step": ZERO,
    }
    return outer[node.op] * da
