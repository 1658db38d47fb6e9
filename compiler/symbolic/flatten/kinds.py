"""Runs `equations` for each kind of component, rather than for each of its instances.

Components are of one kind if they differ only in which symbols and ports they hold, and in those symbols'
values. Three of a kind are run: the first, the last, and a copy whose values are hidden. Unless they agree,
`equations` goes by something more, such as a counter, and is run for every instance.
"""

import copy
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from ....equations import Eq
from ....equations.parts import Part
from ....equations.statements import Connection, Statement, statements_of
from ....equations.symbols import Declared
from .templates import shape_of
from .tree import Tree

#: Fewer instances of a class than this are quicker to run than to compare.
_FEWEST = 16
#: A component that holds more than this mostly connects its parts, which is as quick as an echo.
_MOST_MEMBERS = 200


@dataclass(frozen=True)
class Echo:
    """An equation of the first of a kind, for another instance, whose symbols are in `renamed`."""

    equation: Eq
    renamed: Mapping[Any, Any]


class Kinds:
    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        instances = Counter(map(type, tree.components.values()))
        kinds: dict[Hashable, dict[str, list[Any]]] = {}
        for path, component in tree.components.items():
            if instances[type(component)] >= _FEWEST:
                held: dict[Any, int] = {}
                try:
                    kind = kinds.setdefault(_described(component, held), {})
                except _TooLarge:
                    continue
                kind[path] = list(held)
        self._kinds = [kind for kind in kinds.values() if len(kind) > 2]

    def statements(self, method: str) -> Iterator[tuple[str, Statement | Echo]]:
        """What `method` yields for every component, with that component's path."""
        known: dict[str, list[Any]] = {}
        for kind in self._kinds:
            first, *others, last = kind
            model, check = known[first], known[last] = self._run(first, method), self._run(last, method)
            if _agree(model, kind[first], check, kind[last]) and self._blind_to_values(first, method, model):
                for path in others:
                    renamed = dict(zip(kind[first], kind[path], strict=True)) if model else {}
                    known[path] = [_echo(statement, renamed) for statement in model]
        for path in self._tree.components:
            for statement in known[path] if path in known else self._run(path, method):
                yield path, statement

    def _blind_to_values(self, path: str, method: str, model: list[Statement]) -> bool:
        component, own, copied = self._tree.components[path], dict[Any, int](), dict[Any, int]()
        try:
            clone = copy.copy(component)
            _described(component, own), _described(clone, copied)
            for symbol in copied.keys() - own.keys():
                for name in ("declared", "given", "bounds", "doc") if isinstance(symbol, Declared) else ():
                    delattr(symbol, name)
            return _agree(model, list(own), list(statements_of(getattr(clone, method), path)), list(copied))
        except Exception:  # whatever the user's code makes of a missing value
            return False

    def _run(self, path: str, method: str) -> list[Statement]:
        return list(statements_of(getattr(self._tree.components[path], method), self._tree.label(path)))


class _TooLarge(Exception):
    pass


@dataclass(frozen=True, eq=False)
class _Held:
    """A part as a key, whatever its class makes of `==`."""

    part: Part

    def __hash__(self) -> int:
        return id(self.part)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Held) and other.part is self.part


def _described(value: Any, held: dict[Any, int]) -> Any:
    """All that `equations` could go by. Adds the symbols and parts that it meets to `held`."""
    if isinstance(value, Declared):
        return held.setdefault(value, len(held)), type(value), value.unit, getattr(value, "discrete", False)
    if len(held) > _MOST_MEMBERS:
        raise _TooLarge
    if isinstance(value, Part):
        if (key := _Held(value)) in held:
            return held[key]
        held[key] = len(held)
        return type(value), *[(name, _described(item, held)) for name, item in vars(value).items()]
    if isinstance(value, sp.Basic):
        return shape_of(value, held)
    if type(value) in (list, tuple, dict):
        items = value.items() if isinstance(value, dict) else value
        return type(value), *[_described(item, held) for item in items]
    return type(value), value if type(value) in (bool, int, float, str) else id(value)


def _echo(statement: Statement, renamed: Mapping[Any, Any]) -> Connection | Echo:
    if isinstance(statement, Connection):
        held = map(_Held, statement.ports)
        return Connection(tuple(renamed.get(port, port).part for port in held), statement.source)
    assert isinstance(statement, Eq)
    return Echo(statement, renamed)


def _agree(model: list[Statement], own: list[Any], check: list[Statement], others: list[Any]) -> bool:
    """Whether `check` is `model` with each of the `others` in place of its `own` member."""

    def content(statement: Statement, names: Mapping[Any, Any]) -> object:
        if isinstance(statement, Eq):
            return statement.source, [_unordered(side, names) for side in statement.args]
        if isinstance(statement, Connection):
            return statement.source, [names.get(port, port) for port in map(_Held, statement.ports)]
        return object()

    renamed = dict(zip(own, others, strict=True))
    return [content(each, renamed) for each in model] == [content(each, {}) for each in check]


def _unordered(expression: Any, names: Mapping[Any, Any]) -> Any:
    """SymPy orders a sum or a product by the age of its symbols, which says nothing of the equation."""
    if not expression.args:
        return type(expression), names.get(expression, expression)
    args = [_unordered(arg, names) for arg in expression.args]
    is_symmetric = isinstance(expression, sp.Add | sp.Mul | sp.And | sp.Or | sp.Max | sp.Min)
    return type(expression), frozenset(Counter(args).items()) if is_symmetric else tuple(args)
