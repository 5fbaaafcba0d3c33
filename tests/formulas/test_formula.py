"""Expected values come from Python's own arithmetic, and gradients from central differences."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibrate import InputError
from calibrate.plugin import Formula

X, Y = 1.7, 0.6


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x**2", -(X**2)),
        ("2**-x", 2**-X),
        ("x**y**2", X ** (Y**2)),
        ("x - y - 1", X - Y - 1),
        ("x / y / 2 * 3", X / Y / 2 * 3),
        ("1e-3 * .5 + 2. + 1_000", 1002.0005),
        ("sqrt(x) + exp(y) - log(x) * log10(y)", math.sqrt(X) + math.exp(Y) - math.log(X) * math.log10(Y)),
        ("sin(pi * x) * cos(y) / tan(y)", math.sin(math.pi * X) * math.cos(Y) / math.tan(Y)),
        ("min(x, y, 1) + max(x, y) + abs(y - x)", 2 * X),
        ("where(x > y, x, y) + (y < 1 < x) + (x < 1 < y)", X + 1),
        ("where(y > 1, sqrt(y - 1), x)", X),
        ("interp(x, [0, 1, 2], [5, 10, 30 * y])", 10 + 0.7 * 8),
        ("interp(x, [0, 1], [5, 10]) + interp(y, [1, 2], [3, 4])", 13),
        ("interp(1, [y, x], [0, 11])", 4),
        ("（x − y）× 2", 2 * (X - Y)),
        ("ln(x) – lg(y) ⋅ log2(x) + (y ≤ x)", math.log(X) - math.log10(Y) * math.log2(X) + 1),
        ("asin(y) + 2 * acos(y) + atan(x) + cbrt(x)", math.asin(Y) + 2 * math.acos(Y) + math.atan(X) + X ** (1 / 3)),
        ("sinh(x) + cosh(y) + tanh(x)", math.sinh(X) + math.cosh(Y) + math.tanh(X)),
        ("radians(x) + degrees(y)", math.radians(X) + math.degrees(Y)),
        ("floor(x) + 10 * ceil(y) + 100 * round(x) + sign(-y) + round(-2.5)", 1 + 10 + 200 - 1 - 3),
    ],
)
def test_value_and_gradient(text, value):
    formula, point = Formula(text), {"x": X, "y": Y}
    result, partials = formula.gradient(point, point)
    assert result == pytest.approx(value, rel=1e-14)
    for name, at in point.items():
        slope = (formula(point | {name: at + 1e-6}) - formula(point | {name: at - 1e-6})) / 2e-6
        assert partials.get(name, 0) == pytest.approx(slope, abs=1e-6)


def test_greek_japanese_and_pythons_keywords_are_names():
    assert Formula("φ * 抵抗 - lambda * yield + µ")({"φ": 2, "抵抗": 3, "lambda": 1, "yield": 4, "µ": 1}) == 3


def test_the_longest_sum_compiles_and_pickles():
    formula = pickle.loads(pickle.dumps(Formula("+".join("x" * 25_000))))
    assert formula.gradient({"x": 2.0}, ["x"]) == (50_000, {"x": 25_000})


def test_an_undefined_value_stays_undefined_through_a_comparison():
    assert np.isnan(Formula("where(sqrt(x) > 1, 1, 2)")({"x": -1.0}))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x^2", "**"),
        ("x.real", "arithmetic"),
        ("x[0]", "arithmetic"),
        ("__import__('os')", "unknown function"),
        ("sqr(x)", "choose from sqrt"),
        ("arctan(x)", "write atan"),
        ("SQRT(x)", "write sqrt"),
        ("LOG(x)", "log10 for a spreadsheet's LOG"),
        ("2 x", "unexpected"),
        ("10²", "unexpected"),
        ("1,5 * x", "decimal"),
        ("(x + 1", "ends too early"),
        ("", "ends too early"),
        ("log(x, 2)", "1 argument"),
        ("9**9**9**9", "overflows"),
        ("1e999", "overflows"),
        ("x + log(-1)", "undefined"),
        ("interp(x, [1, 0], [1, 2])", "rising"),
        ("interp(x, [0, 1], [1])", "as many"),
        pytest.param("(" * 500 + "x" + ")" * 500, "nested", id="deep"),
        pytest.param("x+" * 25_000 + "x", "50,000", id="long"),
    ],
)
def test_what_is_not_arithmetic_is_refused(text, words):
    with pytest.raises(InputError) as error:
        Formula(text)
    assert words in str(error.value)


def _expressions():
    def grow(inner):
        binary = st.tuples(inner, st.sampled_from("+-*"), inner).map(" ".join)
        return binary | binary.map("({})".format) | inner.map("-{}".format) | inner.map("sin({})".format)

    return st.recursive(st.sampled_from(["x", "y", "2", "0.5"]), grow, max_leaves=12)


@settings(max_examples=200)
@given(_expressions())
def test_any_expression_agrees_with_python_and_with_a_complex_step(text):
    def python(x):
        return eval(text, {"x": x, "y": Y, "sin": np.sin})

    value, partials = Formula(text).gradient({"x": X, "y": Y}, ["x"])
    assert value == pytest.approx(python(X), abs=1e-12)
    assert partials.get("x", 0) == pytest.approx(np.imag(python(X + 1e-30j)) / 1e-30, abs=1e-10)


@settings(max_examples=200)
@given(
    _expressions(),
    st.sampled_from(
        [
            "{}",
            "({})**2",
            "1 / ({})",
            "abs({})**y",
            "where(x > 0, {}, y)",
            "max(y, {})",
            "cosh({})",
            "acos({})",
            "round({})",
        ]
    ),
)
def test_bounds_enclose_every_value(inner, outer):
    formula = Formula(outer.format(f"{inner} + x"))
    x, y = np.meshgrid(np.linspace(-1, 2, 31), np.linspace(0.5, 3, 26))
    low, high = formula.bounds({"x": (np.array(-1.0), np.array(2.0)), "y": (np.array(0.5), np.array(3.0))})
    values = formula({"x": x, "y": y})
    assert not ((values < low - 1e-12) | (values > high + 1e-12)).any()


@settings(max_examples=500)
@given(st.lists(st.sampled_from([*"x1.e+-*/(),[]<=^ '²\0φ", "**", "min", "interp", "where", "1e308"]), max_size=14))
def test_any_text_compiles_or_is_refused(pieces):
    try:
        formula = Formula("".join(pieces))
    except InputError:
        return
    assert np.shape(formula.gradient(dict.fromkeys(formula.names, 0.5), formula.names)[0]) == ()
