"""Pickles for the model cache, which only this very installation reads.

A Model's own pickle is for any machine and release, so it holds only what came before the passes. These hold the
DAE too. Terms go in a table, since a chain of formulas may be too deep for pickle's recursion; and CasADi's
expressions go all together, since apart they would no longer share their symbols.
"""

import dataclasses
import hashlib
import io
import pickle
from typing import Any

import casadi as ca

from ..equations.support.collector import collection_paused
from .codegen.dae import DAE
from .codegen.functions import BUILDING
from .symbolic import terms as tm
from .symbolic.terms import Term

#: What pickle raises for a value that it cannot write.
UNPICKLABLE = pickle.PicklingError, AttributeError, RecursionError


def dumps(value: object) -> bytes:
    """An object with a `_reduce_for_cache` method is written by that, in place of `__reduce__`."""
    pickler = _Pickler(stream := io.BytesIO())
    pickler.dump(value)
    with BUILDING:
        serializer = ca.StringSerializer()
        serializer.pack([ca.SX(), *pickler.expressions])
        return pickle.dumps((pickler.rows, serializer.encode(), stream.getvalue()), pickle.HIGHEST_PROTOCOL)


@collection_paused()
def loads(content: bytes) -> Any:
    rows, text, pickled = pickle.loads(content)
    terms: list[Term] = []
    for name, args, value in rows:
        terms.append(tm._intern(name, tuple([terms[at] for at in args]), value))
    with BUILDING:
        expressions = ca.StringDeserializer(text).unpack()

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, at: int) -> Any:
                return terms[at] if at >= 0 else expressions[-at]

        return Unpickler(io.BytesIO(pickled)).load()


def digest(value: object) -> str:
    """Of every field of a system, at any depth, so that a new field is covered as soon as it is declared."""
    pickler = _ByValue(stream := io.BytesIO())
    # With no memo, the bytes do not depend on which equal parts happen to be one object.
    pickler.fast = True
    pickler.dump(value)
    pickler.dump(pickler.rows)
    return hashlib.sha256(stream.getbuffer()).hexdigest()


class _Pickler(pickle.Pickler):
    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        #: For each term: its operator, the rows of its arguments, and its value.
        self.rows: list[tuple[str, list[int], Any]] = []
        self.expressions: list[ca.SX] = []
        self._row_of: dict[Term, int] = {}

    def persistent_id(self, value: object) -> int | None:
        """Terms are counted up from zero, and expressions down from minus one."""
        if type(value) is Term:
            return tm.fold(value, self._new_row, self._row_of)
        if type(value) is ca.SX:
            self.expressions.append(value)
            return -len(self.expressions)
        return None

    def _new_row(self, term: Term, args: list[int]) -> int:
        self.rows.append((term.op.name, args, term.value))
        return len(self.rows) - 1

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, DAE):
            return DAE, _fields(value)
        reduce = getattr(type(value), "_reduce_for_cache", None)
        return reduce(value) if reduce else NotImplemented


class _ByValue(_Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Without what its cached properties have worked out so far."""
        return (type(value), _fields(value)) if dataclasses.is_dataclass(type(value)) else NotImplemented


def _fields(value: Any) -> tuple[Any, ...]:
    return tuple([getattr(value, name) for name in value.__dataclass_fields__])
