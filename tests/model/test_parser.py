import math
import random

import numpy as np
import pytest

import rdrabies as rd
from rdrabies.model.evaluation import evaluate
from rdrabies.model.expression import FUNCTIONS, TIME, derivative, symbol
from rdrabies.model.parser import parse, parse_flow

NAMES = {"t": TIME, **{name: symbol(name) for name in ("a", "b", "S", "I", "tau", "β")}}
VALUES = {"a": 2.0, "b": 3.0, "S": 0.7, "I": 0.4, "β": 5.0, TIME.name: 1.5}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a + b * a", 8),
        ("a - b - a", -3),
        ("a / b / a", 1 / 3),
        ("-a^2", -4),
        ("a^b^a", 512),
        ("a**b", 8),
        ("a^-1", 0.5),
        ("2 × β − t", 8.5),
        ("max(a, b, 1) + min(a, b)", 5),
        ("mod(-a, b)", 1),
        ("ln(exp(a)) * cos(pi)", -2),
        ("1.5e2 + .5", 150.5),
        ("(a - 2) * S / (a - 2)", 0),
    ],
)
def test_arithmetic(text, value):
    assert evaluate(parse(text, NAMES), VALUES) == pytest.approx(value, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("__import__('os')", "cannot appear"),
        ("S.real", "cannot appear"),
        ("a b", "an operator"),
        ("0,5 * S", "Decimals take a point"),
        ("tua * S", 'Did you mean "tau"'),
        ("a(S + I)", r"write a \* "),
        ("9^9^9^9", "not a finite number"),
        ("1e999", "not a finite number"),
        ("S / 0", "divides by zero"),
        ("I(2 * t)", "constant delay"),
        ("I(t - S)", "constant delay"),
        ("I(t - t)", "constant delay"),
        ("exp(a, b)", "takes 1"),
        ("(" * 50 + "a" + ")" * 50, "nests"),
        ("-" * 50 + "a", "nests"),
        ("+".join("a" * 300), "chains"),
        ("a" * 5000, "characters"),
        ("", "expected a number"),
    ],
)
def test_bad_formulas_say_why(text, advice):
    with pytest.raises(rd.InputError, match=advice):
        parse(text, NAMES, ("S", "I"))


def test_a_past_value_keeps_its_delay():
    past = parse("I(t - a - 2 * b)", NAMES, ("I",))
    assert (past.name, evaluate(past.args[0], VALUES)) == ("I", 8)


@pytest.mark.parametrize(
    "text",
    [f"{name}({', '.join(['S * a', 'I + S^2'][:count])})" for name, count in FUNCTIONS.items()]
    + ["S * I / (S + I)", "S^S", "a^S", "S^b * I", "S^0.3", "-S * S"],
)
def test_derivatives_match_differences(text):
    tree, h = parse(text, NAMES), 1e-6
    up, down = (evaluate(tree, {**VALUES, "S": 0.7 + step}) for step in (h, -h))
    exact = evaluate(derivative(tree, symbol("S")), VALUES)
    assert exact == pytest.approx((up - down) / (2 * h), rel=1e-7, abs=1e-9)


def test_slopes_are_finite_where_nobody_lives():
    tree = parse("S * (I / (S + I)) * (S + I)^b + sqrt(I)", NAMES)
    empty = {**VALUES, "S": np.zeros(1), "I": np.zeros(1), "b": 0.0}
    assert [evaluate(derivative(tree, symbol(name)), empty) for name in "SI"] == [0, 0]


def test_fuzzed_text_is_parsed_or_refused():
    words = [*NAMES, *FUNCTIONS, *"+-*/^(),:.'\"\\[]{}=;#\n\0²٣é ", "->", "**", "0", "9", "1e308"]
    words += ["I(t-", "S -> I:", "\ud800", "lambda", "(", ")", "1e-400", "-1"]
    rng, parsed = random.Random(0), 0
    for _ in range(20_000):
        text = rng.choice(["", "S -> I:"]) + "".join(rng.choices(words, k=rng.randint(1, 7)))
        try:
            tree = parse_flow(text, NAMES, ("S", "I"))[2] if ":" in text else parse(text, NAMES)
        except rd.InputError:
            continue
        parsed += 1
        assert tree.op != "number" or math.isfinite(tree.value)
        assert derivative(tree, symbol("S")).symbols <= tree.symbols
    assert parsed > 300
