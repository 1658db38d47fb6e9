"""Single numbers that sum up a run, written as formulas: `1 - min(lv.V) / max(lv.V)`."""

import ast
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...equations import InputError
from ...equations.support.arrays import Array
from ...equations.support.formulas import STATISTICS, formula_text, parse_formula

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_IMAGINARY = 1e-100


class Statistic(NamedTuple):
    #: One of `STATISTICS`, or "at".
    kind: str
    #: A path, or a formula of each instant.
    of: str
    #: Its own window, or its instant; otherwise none.
    times: tuple[float, ...] = ()
    #: For "at" with no instant: the name of a `when`, or a condition.
    event: str = ""


class Measure:
    def __init__(self, text: str, paths: Iterable[str] = ()) -> None:
        self.statistics: list[Statistic] = []
        tree = parse_formula(text, "The measure", paths)
        try:
            self.tree = self._numbered(tree)
            if not self.statistics:
                raise ValueError
            self([np.ones(1)] * len(self.statistics))
        except InputError:
            raise
        except (ValueError, KeyError):
            raise InputError(
                f"{text!r} is matched with one number, so it must be made of max(path), min(path), mean(path), "
                "range(path), integral(path) or at(path, when), numbers, and + - * / **. A waveform is given as "
                "(times, values)."
            ) from None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Released pickles have a pair for each statistic, and another name for the tree."""
        self.tree = state.get("tree") or state["_tree"]
        self.statistics = [Statistic(*each) for each in state["statistics"]]

    def _numbered(self, node: ast.expr) -> ast.expr:
        """The tree with a name for each statistic, which it lists."""
        match node:
            case ast.Call(ast.Name(name), [of, *rest]) if name in (*STATISTICS, "at"):
                self.statistics.append(_statistic(name, formula_text(of), rest, formula_text(node)))
                return ast.Name(f"_{len(self.statistics) - 1}", ast.Load())
            case ast.UnaryOp(op, operand):
                return ast.UnaryOp(op, self._numbered(operand))
            case ast.BinOp(left, op, right):
                return ast.BinOp(self._numbered(left), op, self._numbered(right))
            case ast.Constant():
                return node
        raise ValueError

    def __call__(self, statistics: list[Array]) -> Array:
        """The formula's value and derivatives, by the complex step. Each array is a value, then its derivatives."""
        values = {
            f"_{at}": each[0] + _IMAGINARY * 1j * np.r_[0, each[1:]] for at, each in enumerate(statistics)
        }
        with np.errstate(all="ignore"):
            result = _evaluated(self.tree, values)
        return np.r_[result[0].real, result[1:].imag / _IMAGINARY]  # type: ignore[no-any-return]

    def of_members(self, statistics: list[Array]) -> Array:
        """The formula's value in each member of a batch. Each array has a statistic's value in each."""
        # Complex, so that a power of a negative number is what it is in a single run.
        return _evaluated(self.tree, {f"_{at}": each + 0j for at, each in enumerate(statistics)}).real  # type: ignore[no-any-return]


def _statistic(kind: str, of: str, rest: list[ast.expr], text: str) -> Statistic:
    try:
        with np.errstate(all="ignore"):
            times = tuple(float(_evaluated(each, {})) for each in rest)
    except (ValueError, KeyError):
        times = ()
    if kind == "at" and len(rest) == 1 and np.isfinite(times).all():
        return Statistic(kind, of, times, "" if times else formula_text(rest[0]))
    if kind == "at":
        raise InputError(
            f"{text} needs a path, and then seconds, an event's name or a condition: at({of}, 0.2)."
        )
    if rest and not (len(times) == 2 and -np.inf < times[0] < times[1] < np.inf):
        raise InputError(
            f"{text} takes a path, and may take a start and a later end in seconds: {kind}({of}, 8, 10)."
        )
    return Statistic(kind, of, times)


def _evaluated(node: ast.expr, values: Mapping[str, Any]) -> Any:
    match node:
        case ast.Name(name):
            return values[name]
        case ast.Constant(int() | float() as number):
            return np.float64(number)
        case ast.UnaryOp(op, operand):
            return _OPERATORS[type(op)](_evaluated(operand, values))
        case ast.BinOp(left, op, right):
            return _OPERATORS[type(op)](_evaluated(left, values), _evaluated(right, values))
    raise ValueError
