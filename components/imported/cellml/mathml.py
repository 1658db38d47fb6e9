"""MathML as SymPy. Nothing is simplified on the way, so an equation is solved as the file wrote it."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import sympy as sp

from ....equations.errors import suggestion
from .markup import Element
from .operators import (
    ARITHMETIC,
    CONSTANTS,
    LOGIC,
    MANY,
    RELATIONS,
    choice,
    divide,
    indicator,
    is_condition,
    power,
    relation,
)

MATHML = "http://www.w3.org/1998/Math/MathML"
REAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


#: Some operators use an operand twice, so nesting them could double an equation at each level.
_MOST_TERMS = 100_000
#: Some operators become several levels of SymPy, which could overflow Python's stack.
_DEEPEST = 200


@dataclass(frozen=True)
class Law:
    """An equation, and what it says of the variables of its component."""

    element: Element
    #: The variables whose values it uses; and those whose rates it does, each with the variable of time.
    values: tuple[str, ...]
    rates: tuple[tuple[str, str], ...]
    #: The variable that stands alone on the left, if one does; and the right, if that is a number.
    defines: str | None
    number: float | None

    def sides(self, value: Callable[[str], Any], rate: Callable[[str, str], Any]) -> tuple[Any, Any]:
        return _Reader(lambda name, _: value(name), rate).sides(self.element)


def read_laws(mathematics: Element, variables: Collection[str]) -> list[Law]:
    return [_law(_bare(element), variables) for element in mathematics.children]


def _law(element: Element, variables: Collection[str]) -> Law:
    values, rates = dict[str, None](), dict[tuple[str, str], None]()

    def value(name: str, place: Element) -> Any:
        if name not in variables:
            raise place.refusal(f"{name!r} is not a variable of this component.{suggestion(name, variables)}")
        values[name] = None
        return sp.Symbol(name, real=True)

    def rate(name: str, time: str) -> Any:
        for each in (name, time):
            if each not in variables:
                value(each, element)
        rates[name, time] = None
        return sp.Symbol(f"d({name})", real=True)

    left, right = _Reader(value, rate).sides(element)
    defines = left.name if left.is_Symbol and left.name in variables else None
    return Law(element, tuple(values), tuple(rates), defines, float(right) if right.is_Number else None)


def _bare(element: Element) -> Element:
    """Without the annotations that <semantics> wraps round it."""
    while element.tag == "semantics" and element.children:
        element = element.children[0]
    if element.namespace != MATHML:
        raise element.refusal(f"<{element.tag}> is not in MathML's namespace, {MATHML!r}.")
    return element


class _Reader:
    def __init__(self, value: Callable[[str, Element], Any], rate: Callable[[str, str], Any]) -> None:
        self._value, self._rate = value, rate
        self._sizes: dict[int, tuple[int, int, Any]] = {}

    def sides(self, element: Element) -> tuple[Any, Any]:
        if element.tag != "apply" or [each.tag for each in element.children[:1]] != ["eq"]:
            found = (element.children or [element])[0].tag if element.tag == "apply" else element.tag
            raise element.refusal(f"<math> can hold only equations, <apply><eq/>...</apply>, not <{found}>.")
        left, right = map(self._quantity, _operands(element, element.children[1:], "eq", 2, 2))
        return left, right

    def _quantity(self, element: Element) -> Any:
        found = self._read(element)
        return indicator(found) if is_condition(found) else found

    def _condition(self, element: Element) -> Any:
        found = self._read(element)
        return found if is_condition(found) else relation(sp.Ne, found, sp.S.Zero)

    def _read(self, element: Element) -> Any:
        terms, depth, _ = self._size(found := self._built(_bare(element)))
        if terms > _MOST_TERMS or depth > _DEEPEST:
            raise element.refusal(
                f"this equation is too large when written out: the limits are {_MOST_TERMS:,} terms, "
                f"nested {_DEEPEST} deep."
            )
        return found

    def _size(self, expression: Any) -> tuple[int, int, Any]:
        """Its number of terms and its depth. The cache also holds the expression, so that its id is not reused."""
        if id(expression) not in self._sizes:
            inner = [self._size(each) for each in expression.args]
            terms, depth = sum(each[0] for each in inner), max((each[1] for each in inner), default=0)
            self._sizes[id(expression)] = terms + 1, depth + 1, expression
        return self._sizes[id(expression)]

    def _built(self, element: Element) -> Any:
        if element.tag == "ci":
            return self._value(_name(element), element)
        if element.tag == "cn":
            return _finite(sp.Float(_number(element)), element)
        if element.tag in CONSTANTS:
            return CONSTANTS[element.tag]
        if element.tag == "piecewise":
            return self._piecewise(element)
        if element.tag != "apply" or not element.children:
            raise element.refusal(f"the MathML <{element.tag}> cannot be represented here.")
        if "".join(element.texts).strip():
            raise element.refusal(f"<apply> has the stray text {''.join(element.texts).strip()[:40]!r}.")
        operator, operands = element.children[0].tag, element.children[1:]
        if operator in RELATIONS:
            sides = map(self._quantity, _operands(element, operands, operator, 2, MANY))
            return sp.And(*(relation(RELATIONS[operator], a, b) for a, b in pairwise(sides)))
        if operator in LOGIC:
            kind, least, most = LOGIC[operator]
            return kind(*map(self._condition, _operands(element, operands, operator, least, most)))
        if operator == "diff":
            return self._derivative(element, operands)
        if operator in ("root", "log"):
            return self._root_or_log(element, operator, operands)
        if operator not in ARITHMETIC:
            raise element.refusal(f"the MathML operator <{operator}> cannot be represented.")
        build, least, most = ARITHMETIC[operator]
        quantities = map(self._quantity, _operands(element, operands, operator, least, most))
        return _applied(element, build, *quantities)

    def _root_or_log(self, element: Element, operator: str, operands: list[Element]) -> Any:
        qualifier, by = ("degree", sp.Float(2)) if operator == "root" else ("logbase", sp.Float(10))
        for each in element.all(qualifier)[:1]:
            by = self._quantity(*_operands(each, each.children, qualifier, 1, 1))
            operands = [other for other in operands if other is not each]
        x = self._quantity(*_operands(element, operands, operator, 1, 1))
        if operator == "root":
            return _applied(element, power, x, _applied(element, divide, sp.S.One, by))
        return _applied(element, divide, *(_applied(element, ARITHMETIC["ln"][0], each) for each in (x, by)))

    def _derivative(self, element: Element, operands: list[Element]) -> Any:
        bound = [child for each in element.all("bvar") for child in each.children]
        rest = [each for each in operands if each.tag != "bvar"]
        for degree in (each for each in (*bound, *rest) if each.tag == "degree"):
            if self._quantity(*_operands(degree, degree.children, "degree", 1, 1)) != sp.Float(1):
                raise degree.refusal(
                    "a <diff> of <degree> above one has no initial slope, so cannot be represented. "
                    "Give the slope a variable of its own."
                )
        times, subjects = ([each for each in some if each.tag != "degree"] for some in (bound, rest))
        if [each.tag for each in times] != ["ci"] or [each.tag for each in subjects] != ["ci"]:
            raise element.refusal("<diff> must be of one variable, with respect to one other in a <bvar>.")
        return self._rate(_name(subjects[0]), _name(times[0]))

    def _piecewise(self, element: Element) -> Any:
        pieces, otherwise = element.all("piece"), element.all("otherwise")
        if len(otherwise) > 1 or len(pieces) + len(otherwise) != len(element.children):
            raise element.refusal("<piecewise> can hold only <piece>s and one <otherwise>.")
        halves = (_operands(each, each.children, "piece", 2, 2) for each in pieces)
        pairs = [(self._quantity(value), self._condition(condition)) for value, condition in halves]
        for each in otherwise:
            (value,) = _operands(each, each.children, "otherwise", 1, 1)
            # A Piecewise is NaN anyway where no piece applies.
            if value.tag != "notanumber":
                pairs.append((self._quantity(value), sp.true))
        if (found := choice(pairs)) is None:
            raise element.refusal("no piece of this <piecewise> can ever apply.")
        return found


def _operands(element: Element, operands: list[Element], name: str, least: int, most: int) -> list[Element]:
    if not least <= len(operands) <= most:
        wanted = least if least == most else f"{least} or more" if most == MANY else f"{least} to {most}"
        raise element.refusal(f"<{name}> takes {wanted} operand{'s' * (most > 1)}, not {len(operands)}.")
    return operands


def _applied(element: Element, build: Callable[..., Any], *args: Any) -> Any:
    """Builds an operation, and evaluates it at once if it is constant: SymPy would hang on a tower of powers."""
    try:
        built = build(*args)
        return _finite(built.doit().evalf(17), element) if all(arg.is_Number for arg in args) else built
    except ZeroDivisionError:
        raise element.refusal("it divides by zero.") from None


def _finite(number: Any, element: Element) -> Any:
    if not (number.is_Number and math.isfinite(value := float(number))):
        raise element.refusal(f"this <{element.tag}> is not a finite, real number.")
    return sp.Float(value)


def _name(element: Element) -> str:
    if element.children:
        raise element.refusal(f"<ci> holds a name, not a <{element.children[0].tag}>.")
    return element.texts[0].strip()


def _number(element: Element) -> float:
    kind, parts = element.attributes.get("type", "real"), [each.strip() for each in element.texts]
    base = element.attributes.get("base", "10")
    if kind not in ("real", "integer", "e-notation", "rational") or base != "10":
        raise element.refusal(f"a <cn> of type {kind!r} and base {base} cannot be read.")
    if len(parts) == (2 if kind in ("e-notation", "rational") else 1):
        parts = ["e".join(parts)] if kind == "e-notation" else parts
        if all(map(REAL.fullmatch, parts)) and all(map(float, parts[1:])):
            return reduce(float.__truediv__, map(float, parts))
    text = " ".join("".join(element.texts).split())
    raise element.refusal(f"{text[:40]!r} is not a number of type {kind}.")
