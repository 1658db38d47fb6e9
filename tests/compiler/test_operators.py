"""Each function of the table, in every library and with its derivative, against SymPy's own."""

import numpy as np
import pytest
import sympy as sp
from sketch import model

from heartlung.compiler.analysis.harmonic.evaluation import evaluate, precise_gain
from heartlung.compiler.codegen.lowering import CASADI
from heartlung.compiler.symbolic import operators as ops
from heartlung.compiler.symbolic import terms as tm
from heartlung.compiler.symbolic.printing import expression, sympy_function
from heartlung.equations import Eq, Parameter, Variable, der, t


@pytest.fixture(params=ops.of_kind(ops.Kind.FUNCTION), ids=str)
def case(request):
    """A row; SymPy's function, of one argument; the same as a term in a parameter; and a point in its domain."""
    row, x = request.param, sp.Symbol("x", real=True)
    function = sp.Abs if row is ops.ABS else sympy_function(row.name)
    others = [0.7] * (min(function.nargs) - 1)
    at = next(each for each in (0.4, 1.4) if function(each, *others).is_real)
    return (
        row,
        sp.Lambda(x, function(x, *others)),
        tm.apply(row, tm.parameter("x"), *map(tm.number, others)),
        at,
    )


def test_every_library_gives_the_same_value(case):
    _, function, term, at = case
    found = {
        "math": tm.evaluate(term, {"x": at}),
        "numpy": evaluate([term], lambda _: np.array([at]))[0][0],
        "mpmath": precise_gain(term, {"x": at}, 0.0),
        "sympy": float(expression(term).subs("x", at)),
    }
    assert found == pytest.approx(dict.fromkeys(found, float(function(at))), rel=1e-12)


def test_a_compiled_run_gives_the_value_and_its_derivatives(case):
    _, function, _, at = case
    sketch = model(
        lambda s: [Eq(s.y, function(s.a + t)), Eq(s.rate, der(function(s.a + t))), Eq(der(s.area), s.y)],
        a=Parameter(at), y=Variable(), rate=Variable(), area=Variable(),
    )  # fmt: skip
    found, (x,) = sketch.sensitivities(["y", "rate", "area"], ["a"], [0.1]), function.variables
    value, slope = (float(function.expr.diff(x, order).subs(x, at + 0.1)) for order in (0, 1))
    assert [found["y"][0], found["rate"][0], found["y", "a"][0]] == pytest.approx(
        [value, slope, slope], rel=1e-9
    )
    assert found["area", "a"][0] == pytest.approx(value - float(function(at)), rel=1e-5)


def test_casadi_agrees_with_sympy_across_the_domain(case):
    row, function, term, _ = case
    for at in np.linspace(-2.95, 2.95, 60).tolist():
        if (exact := function(at)).is_real:
            found = CASADI[row](at, *(each.value for each in term.args[1:]))
            assert float(found) == pytest.approx(float(exact), rel=1e-12), at


@pytest.mark.parametrize(
    ("row", "advice"),
    [
        ({}, "needs its derivative"),
        ({"slop": None}, "'slop'.* neither an argument nor a column"),
        ({"slope": lambda f, x: f.sqrt(x)}, "sqrt is not an operator"),
        ({"slope": lambda f, x: x}, "casadi has no function 'gamma'.* a formula="),
    ],
)
def test_a_faulty_row_says_what_to_do(row, advice, monkeypatch):
    monkeypatch.setattr(ops, "OPERATORS", dict(ops.OPERATORS))
    with pytest.raises((TypeError, AttributeError), match=advice):
        ops.Operator("gamma", **row)
        model(lambda s: [Eq(s.x, der(sp.gamma(1 + t)) + sp.gamma(1 + t))], x=Variable())
