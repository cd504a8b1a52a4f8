"""Formulas and flows, from text to trees. The text is parsed here and never reaches Python."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, NoReturn

from ..errors import InputError, suggest
from .evaluation import evaluate
from .expression import FUNCTIONS, TIME, ZERO, Expr, call, number, substitute

MAX_LENGTH = 4000
MAX_NESTING = 40
MAX_DEPTH = 250

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_DATE = re.compile(r"\b[12][0-9]{3}-[01][0-9]-[0-3][0-9]\b")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "→": "->"})
_ALIASES = {"ln": "log"}


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def normal_name(name: str) -> str:
    """One spelling for names that look the same, such as the two Unicode mus."""
    return unicodedata.normalize("NFC", name).replace("\u00b5", "\u03bc")


def parse(text: str, names: Mapping[str, Expr], delayed: Collection[str] = ()) -> Expr:
    """Parse a formula.

    `names` gives the meaning of every name that may appear; `pi` is π unless it is among them.
    The names in `delayed` may be followed by a past time, as in ``I(t - tau)``.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"the formula has {len(text):,} characters, and the limit is {MAX_LENGTH:,}. "
            "Split it into [definitions] or several flows."
        )
    if date := _DATE.search(text):
        raise InputError(
            f"{date[0]} would be a subtraction here, not a date. In a formula, t counts from the "
            "start; for dates, give a list of changes: [{ time = 2010-10-01, value = 0.1 }]."
        )
    return _Parser(normal_name(text).translate(_TYPOGRAPHY), names, delayed).formula()


def parse_move(text: str, compartments: Collection[str]) -> tuple[str | None, str | None]:
    """Parse "from -> to", where one side may be empty."""
    sides = [side.strip() for side in normal_name(text).translate(_TYPOGRAPHY).split("->")]
    if len(sides) != 2 or not any(sides):
        raise InputError(f'"{text[:80]}" is not a move. Write "S -> V", "S ->" or "-> S".')
    for side in sides:
        if side and side not in compartments:
            raise InputError(f'"{side[:80]}" is not a compartment. {suggest(side, compartments)}')
    if sides[0] == sides[1]:
        raise InputError(f'"{text[:80]}" goes nowhere. Name two different compartments.')
    return sides[0] or None, sides[1] or None


def parse_flow(
    text: str, names: Mapping[str, Expr], compartments: Collection[str]
) -> tuple[str | None, str | None, Expr]:
    """Parse "from -> to: rate"."""
    move, colon, rate = text.partition(":")
    if not colon:
        raise InputError(f'"{text[:80]}" has no rate. Write it as "S -> I: beta * S * I".')
    return *parse_move(move, compartments), parse(rate.strip(), names, compartments)


class _Parser:
    """Recursive descent. Powers bind tightest and to the right, so -a^b^c is -(a^(b^c))."""

    def __init__(self, text: str, names: Mapping[str, Expr], delayed: Collection[str]) -> None:
        self.text, self.names, self.delayed = text, names, delayed
        self.tokens = list(self.scan())[::-1]
        self.nesting = 0

    def fail(self, position: int, problem: str) -> NoReturn:
        start = max(0, position - 40)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : position + 40])
        raise InputError(f"{problem}\n    {shown}\n    {' ' * (position - start)}^")

    def scan(self) -> Iterator[_Token]:
        text, at = self.text, 0
        while at < len(text):
            end = at + 1
            if found := _NUMBER.match(text, at):
                end = found.end()
                yield _Token("number", found.group(), at)
            elif text[at].isidentifier():
                while end < len(text) and f"_{text[end]}".isidentifier():
                    end += 1
                yield _Token("name", text[at:end], at)
            elif text.startswith("**", at):
                end += 1
                yield _Token("^", "**", at)
            elif text[at] in "+-*/^(),":
                yield _Token(text[at], text[at], at)
            elif not text[at].isspace():
                self.fail(
                    at,
                    f"{text[at]!r} cannot appear in a formula. Use numbers, names, "
                    "+ - * / ^, brackets and functions.",
                )
            at = end
        yield _Token("end", "the end", at)

    def take(self, *kinds: str) -> _Token | None:
        return self.tokens.pop() if self.tokens[-1].kind in kinds else None

    def expect(self, kind: str, wanted: str) -> None:
        found = self.tokens[-1]
        if not self.take(kind):
            hint = " Decimals take a point." if found.kind == "," else ""
            self.fail(found.position, f"expected {wanted}, but found {found.text[:40]}.{hint}")

    def checked(self, node: Expr, token: _Token) -> Expr:
        if node.depth > MAX_DEPTH:
            self.fail(
                token.position,
                f"the formula chains more than {MAX_DEPTH} operations. Split it into flows.",
            )
        if not node.symbols:
            numbers = tuple(arg.value for arg in node.args)
            value = float(evaluate(node, {})) if numbers else node.value
            if not math.isfinite(value):
                self.fail(token.position, "this is not a finite number. Check the arithmetic.")
            return number(value)
        if node.op == "div" and node.args[1] is ZERO:
            self.fail(token.position, "this divides by zero. Check the arithmetic.")
        return node

    def formula(self) -> Expr:
        node = self.sum()
        self.expect("end", "an operator such as *")
        return node

    def sum(self) -> Expr:
        node = self.product()
        while token := self.take("+", "-"):
            right = self.product()
            node = self.checked(node + right if token.kind == "+" else node - right, token)
        return node

    def product(self) -> Expr:
        node = self.signed()
        while token := self.take("*", "/"):
            right = self.signed()
            node = self.checked(node * right if token.kind == "*" else node / right, token)
        return node

    def signed(self) -> Expr:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            self.fail(
                self.tokens[-1].position,
                f"the formula nests more than {MAX_NESTING} deep. Name parts in [definitions].",
            )
        if token := self.take("+", "-"):
            node = self.signed() if token.kind == "+" else self.checked(-self.signed(), token)
        else:
            node = self.atom()
            if token := self.take("^"):
                node = self.checked(node ** self.signed(), token)
        self.nesting -= 1
        return node

    def atom(self) -> Expr:
        if token := self.take("number"):
            return self.checked(number(float(token.text)), token)
        if token := self.take("name"):
            return self.application(token) if self.take("(") else self.name(token)
        self.expect("(", "a number, a name or (")
        node = self.sum()
        self.expect(")", ")")
        return node

    def name(self, token: _Token) -> Expr:
        if token.text in self.names:
            return self.names[token.text]
        if token.text == "pi":
            return number(math.pi)
        advice = suggest(token.text, self.names)
        self.fail(token.position, f'"{token.text[:80]}" is not known here. {advice}')

    def application(self, token: _Token) -> Expr:
        args = [self.sum()]
        while self.take(","):
            args.append(self.sum())
        self.expect(")", ")")
        if token.text in self.delayed:
            return self.past(token, args)
        function = _ALIASES.get(token.text, token.text)
        if function not in FUNCTIONS:
            advice = (
                f"To multiply, write {token.text} * (...)."
                if token.text in self.names
                else suggest(function, FUNCTIONS)
            )
            self.fail(token.position, f'"{token.text[:80]}" is not a function. {advice}')
        while function in ("min", "max") and len(args) > 2:
            args[:2] = [self.checked(call(function, *args[:2]), token)]
        if len(args) != FUNCTIONS[function]:
            self.fail(token.position, f"{function} takes {FUNCTIONS[function]} argument(s).")
        return self.checked(call(function, *args), token)

    def past(self, token: _Token, args: list[Expr]) -> Expr:
        leftmost = args[0]
        while leftmost.op in ("add", "sub") and TIME.name not in leftmost.args[1].symbols:
            leftmost = leftmost.args[0]
        delay = -substitute(args[0], {TIME: ZERO})
        if len(args) > 1 or leftmost is not TIME or delay.symbols & {*self.delayed}:
            self.fail(
                token.position,
                f"a past value is written {token.text}(t - delay), with a constant delay. "
                f"To multiply, write {token.text} * (...).",
            )
        if delay is ZERO:
            return self.names[token.text]
        return self.checked(Expr("past", (delay,), token.text), token)
