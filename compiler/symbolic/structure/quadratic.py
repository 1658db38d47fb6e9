"""Solves a*q + b*q*|q| + c = 0 by formula. It is the law of every stenosis and orifice, and with a = 0
Newton's method cannot start from rest."""

from .. import operators as ops
from .. import terms as tm
from ..terms import ONE, ZERO, Term

#: Coefficients by the powers of q and of |q|.
_Polynomial = dict[tuple[int, int], Term]
_HALF = tm.number(0.5)


def solve_signed_quadratic(residual: Term, unknown: Term) -> Term | None:
    form = tm.fold(
        residual,
        lambda term, args: {(1, 0): ONE} if term is unknown else _polynomial(term, args),
        closed=lambda term: term.constant or term.op in ops.OPAQUE,
    )
    if form is None or (1, 1) not in form or form.keys() - {(0, 0), (1, 0), (1, 1)}:
        return None
    a, b, c = (form.get(key, ZERO) for key in ((1, 0), (1, 1), (0, 0)))
    size = tm.apply(ops.ABS, c)
    # The root that goes through zero with c, in the form that stays accurate as b vanishes.
    bend = tm.mul(tm.number(4), b, size) / tm.mul(a, tm.apply(ops.ABS, a))
    viscous = tm.mul(tm.number(-2), c) / tm.mul(a, tm.add(ONE, tm.power(tm.add(ONE, bend), _HALF)))
    ratio = -c / b
    inertial = tm.select(
        tm.apply(ops.LARGER, c, ZERO), ratio / tm.power(tm.apply(ops.ABS, ratio), _HALF), ZERO
    )
    return tm.select(tm.apply(ops.LARGER, a, ZERO), viscous, inertial)


def _polynomial(term: Term, args: list[_Polynomial | None]) -> _Polynomial | None:
    forms = [form for form in args if form is not None]
    if len(forms) < len(args):
        return None
    if all(form.keys() == {(0, 0)} for form in forms):
        return {(0, 0): term}
    keys = dict.fromkeys(key for form in forms for key in form)
    if term.op is ops.ADD:
        return {key: tm.add(*(form.get(key, ZERO) for form in forms)) for key in keys}
    if term.op is ops.SELECT:
        return {
            key: tm.select(term.args[0], forms[1].get(key, ZERO), forms[2].get(key, ZERO)) for key in keys
        }
    if term.op is ops.ABS and list(keys) == [(1, 0)]:
        return {(0, 1): tm.apply(ops.ABS, forms[0][1, 0])}
    if term.op is not ops.MUL:
        return None
    product = forms[0]
    for form in forms[1:]:
        pairs = [
            ((i + k, j + m), tm.mul(x, y)) for (i, j), x in product.items() for (k, m), y in form.items()
        ]
        product = {key: tm.add(*(value for each, value in pairs if each == key)) for key, _ in pairs}
    return product
