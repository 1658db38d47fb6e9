"""Walks over expression graphs, without recursion: a chain of formulas may be thousands deep."""

from collections.abc import Callable, Iterable
from typing import Any, Self, TypeVar

from .operators import Operator


class Node:
    """An operator applied to arguments, or a leaf with a value."""

    __slots__ = ("args", "constant", "op", "value")
    op: Operator
    args: tuple[Self, ...]
    value: Any
    #: Made of numbers and parameters alone.
    constant: bool


N = TypeVar("N", bound=Node)
T = TypeVar("T")


def fold(
    root: N,
    combine: Callable[[N, list[T]], T],
    memo: dict[N, T] | None = None,
    closed: Callable[[N], bool] | None = None,
) -> T:
    """Works up from the leaves, once for each distinct term and without recursion.

    `combine` gets a term and the results for its arguments: none for a term that is `closed`.
    """
    done = {} if memo is None else memo
    # None says that the term beneath it has had its arguments done.
    stack: list[Any] = [root]
    while stack:
        term = stack.pop()
        if term is None:
            term = stack.pop()
            done[term] = combine(term, [done[arg] for arg in term.args])
        elif term in done:
            continue
        elif not term.args or (closed and closed(term)):
            done[term] = combine(term, [])
        else:
            stack += term, None, *term.args[::-1]
    return done[root]


def subterms(roots: Iterable[N], skip: tuple[Operator, ...] = (), constants: bool = True) -> list[N]:
    """Every distinct term under the roots, in reading order, not looking inside the operations in `skip`."""
    seen: dict[N, None] = {}
    stack = list(roots)[::-1]
    while stack:
        term = stack.pop()
        if (constants or not term.constant) and term not in seen:
            seen[term] = None
            if term.op not in skip:
                stack += term.args[::-1]
    return list(seen)


def varying(term: N, skip: tuple[Operator, ...] = ()) -> list[N]:
    """As `subterms`, without the constant ones: after elimination, each of those may hold all the parameters."""
    return subterms([term], skip, constants=False)
