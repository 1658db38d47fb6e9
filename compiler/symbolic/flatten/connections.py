"""Connections to equations."""

from collections.abc import Callable, Iterator

from ....equations import Flow, ModelError, Port, Variable
from ....equations.conversion import parse_unit
from ....equations.parts import descendants
from ....equations.statements import Connection
from ....equations.symbols import Declared
from .. import terms as tm
from ..system import Equation, Origin
from ..terms import Term
from .tree import Tree

#: A port's `id`, and whether it is seen from within its own component, where its flow is an inflow.
Side = tuple[int, bool]


def expand(
    tree: Tree, connections: list[tuple[str, Connection]], leaf: Callable[[Declared], Term]
) -> Iterator[Equation]:
    nodes: dict[Side, list[Side]] = {}
    origins: dict[Side, Origin] = {}
    for component, connection in connections:
        source = connection.source
        if any(id(port) not in tree.ports for port in connection.ports):
            raise ModelError(
                f"{Origin(tree.label(component), source.text, source.file, source.line)} joins a port that is not "
                "part of this model. Reach ports through self, and keep every part as an attribute."
            )
        text = f"connect({', '.join(tree.ports[id(port)][1] for port in connection.ports)})"
        sides = [(id(port), tree.ports[id(port)][2] == component) for port in connection.ports]
        for side in sides:
            smaller, larger = sorted((nodes.setdefault(each, [each]) for each in (sides[0], side)), key=len)
            if smaller is not larger:
                larger += smaller
                nodes |= dict.fromkeys(smaller, larger)
            origins.setdefault(side, Origin(tree.label(component), text, source.file, source.line))

    joined: dict[Side, list[Side]] = {}
    for side in origins:
        joined.setdefault(nodes[side][0], []).append(side)
    for sides in joined.values():
        yield from _node(tree, sides, origins, leaf)
    for key, (port, path, owner) in tree.ports.items():
        if (key, False) not in origins:
            origin = Origin(tree.label(owner), f"no flow through {path}, which is not connected")
            flows = [field for field in _fields(port).values() if isinstance(field, Flow)]
            yield from (Equation(leaf(flow), tm.ZERO, origin) for flow in flows)


def _fields(port: Port) -> dict[str, Variable]:
    return {name: member for name, member in descendants(port) if isinstance(member, Variable)}


def _node(
    tree: Tree, sides: list[Side], origins: dict[Side, Origin], leaf: Callable[[Declared], Term]
) -> Iterator[Equation]:
    fields = [_fields(tree.ports[key][0]) for key, _ in sides]
    kinds = [{name: isinstance(symbol, Flow) for name, symbol in each.items()} for each in fields]
    for side, kind in zip(sides, kinds, strict=True):
        if kind != kinds[0]:
            first, other = (tree.ports[each[0]] for each in (sides[0], side))
            raise ModelError(
                f"{origins[side]} joins unlike ports: {first[1]} is a {type(first[0]).__name__} with "
                f"{', '.join(kinds[0])}, and {other[1]} is a {type(other[0]).__name__} with {', '.join(kind)}."
            )
    for name, is_flow in kinds[0].items():
        symbols = [each[name] for each in fields]
        model = next((symbol for symbol in symbols if symbol.unit), symbols[0])
        factors = [
            _factor(tree, symbol, model, origins[side]) for symbol, side in zip(symbols, sides, strict=True)
        ]
        if any(factor != 1 for factor in factors) and not all(symbol.unit for symbol in symbols):
            raise ModelError(
                f"{origins[sides[0]]} needs a conversion of {name}, but one of them has no unit."
            )
        values = [factor * leaf(symbol) for factor, symbol in zip(factors, symbols, strict=True)]
        if is_flow:
            inflows = (-value if own else value for value, (_, own) in zip(values, sides, strict=True))
            yield Equation(tm.add(*inflows), tm.ZERO, origins[sides[0]])
        else:
            for value, side in zip(values[1:], sides[1:], strict=True):
                yield Equation(values[0], value, origins[side])


def _factor(tree: Tree, symbol: Variable, model: Variable, origin: Origin) -> float:
    factor = parse_unit(symbol.unit).factor_to(parse_unit(model.unit)) if symbol.unit else 1.0
    if factor is None:
        raise ModelError(
            f"{origin} joins {tree.symbols[model]}, in {model.unit}, to {tree.symbols[symbol]}, in {symbol.unit}."
        )
    return factor
