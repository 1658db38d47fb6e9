"""C for a large function, as loops over its like expressions.

Written out in full, a model of a thousand cells takes a C compiler half a minute. Here the function is cut into
small trees, those of one shape become one loop over a table of their operands, and the code no longer grows with
the model. Each operation is the same as in CasADi's interpreter, and so is each result.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

from .graph import FORMS, Code, Graph, entry_points, literal

#: Operands in one tree. A long sum is cut into pieces of this size, which are again alike.
_MOST_OPERANDS = 16
#: Fewer trees of a shape than this are written out.
_FEWEST_ROWS = 4
#: More intermediate values than this would be too much for a thread's stack.
_MOST_ON_STACK = 16_000


@dataclass
class _Tree:
    """A statement with a gap for each operand: x[{}] of the input, w[{}] worked out earlier, r[{}] of the result,
    {} a number. `operands` has their places in that order; for a w, the tree that makes it."""

    shape: str
    operands: list[Any]
    #: Its place among the intermediate values.
    slot: int = -1
    needs: int = 0
    users: list["_Tree"] = field(default_factory=list)


def looped(graph: Graph) -> Code:
    runs = _scheduled(_trees(graph))
    rows: dict[str, list[_Tree]] = defaultdict(list)
    spans = []
    for run in runs:
        alike = rows[run[0].shape]
        spans.append((run, len(alike)))
        alike += run
    stored = [tree for alike in rows.values() for tree in alike if tree.shape.startswith("w")]
    for slot, tree in enumerate(stored):
        tree.slot = slot

    name = graph.name
    loops = {shape: f"{name}_loop{at}" for at, shape in enumerate(rows) if len(rows[shape]) >= _FEWEST_ROWS}
    body, size = [], sum(2 * len(rows[shape][0].operands) + 10 for shape in loops)
    for run, first in spans:
        if run[0].shape in loops:
            body.append(f"{loops[run[0].shape]}(x, r, w, {first}, {first + len(run)});")
            size += 3
        else:
            body += [tree.shape.format(*map(literal, _places(tree))) for tree in run]
            size += 2 * len(run) * len(run[0].operands)
    parts = [_loop(loop, shape, [_places(tree) for tree in rows[shape]]) for shape, loop in loops.items()]
    if len(stored) <= _MOST_ON_STACK:
        body.insert(0, f"double w[{len(stored) + 1}];")
    else:
        body.insert(0, f"double *w = malloc({len(stored)} * sizeof(double));\nif (!w) return 1;")
        body.append("free(w);")
    return Code("\n".join([*parts, entry_points(graph, body)]), size)


def _trees(graph: Graph) -> list[_Tree]:
    """Cuts the function wherever a value is used twice, or has grown large."""
    nodes, uses, outputs = graph.nodes, graph.uses, graph.outputs
    trees: list[_Tree] = []
    values: dict[int, tuple[str, list[Any]]] = {}
    for node, (op, args) in nodes.items():
        places = outputs.get(node, [])
        if op in (ca.OP_CONST, ca.OP_INPUT):
            text, operands = "{}" if op == ca.OP_CONST else "x[{}]", [args]
        else:
            text = FORMS[op].format(*(values[arg][0] for arg in args))
            operands = [operand for arg in args for operand in values[arg][1]]
            if uses[node] + len(places) > 1 or (uses[node] and len(operands) >= _MOST_OPERANDS):
                trees.append(tree := _Tree("w[{}]=" + "r[{}]=" * bool(places) + text + ";", []))
                tree.operands, places = [tree, *places[:1], *operands], places[1:]
                text, operands = "w[{}]", [tree]
        trees += [_Tree("r[{}]=" + text + ";", [place, *operands]) for place in places]
        values[node] = text, operands
    return trees


def _scheduled(trees: list[_Tree]) -> list[list[_Tree]]:
    """Runs of like trees, each after all that it needs. A shape waits until most of its trees can go together."""
    left = Counter(tree.shape for tree in trees)
    ready: dict[str, list[_Tree]] = defaultdict(list)
    for tree in trees:
        for operand in tree.operands:
            if isinstance(operand, _Tree) and operand is not tree:
                operand.users.append(tree)
                tree.needs += 1
        if not tree.needs:
            ready[tree.shape].append(tree)
    runs = []
    while ready:
        shape = next((each for each in ready if len(ready[each]) == left[each]), None) or max(
            ready, key=lambda each: len(ready[each]) / left[each]
        )
        for tree in ready[shape]:
            for user in tree.users:
                user.needs -= 1
                if not user.needs:
                    ready[user.shape].append(user)
        runs.append(ready.pop(shape))
        left[shape] -= len(runs[-1])
    return runs


def _places(tree: _Tree) -> list[float]:
    return [operand.slot if isinstance(operand, _Tree) else operand for operand in tree.operands]


def _loop(name: str, shape: str, rows: list[list[float]]) -> str:
    """Only the operands that follow no pattern are looked up."""
    indices: dict[bytes, tuple[int, Any]] = {}
    numbers: list[tuple[float, ...]] = []
    places = []
    for column in zip(*rows, strict=True):
        if len(set(map(repr, column))) == 1:
            places.append(literal(column[0]))
        elif isinstance(column[0], float):
            places.append(f"c[i][{len(numbers)}]")
            numbers.append(column)
        elif len(set(steps := np.diff(column))) == 1:
            places.append(f"{column[0]}+({steps[0]})*i")
        else:
            at, like = indices.setdefault(steps.tobytes(), (len(indices), column))
            places.append(f"at[i][{at}]+({column[0] - like[0]})")
    lines = [
        f"static void {name}(const double *restrict x, double *restrict r, double *w, long i, long end) {{"
    ]
    for declaration, table in (("int at", [each for _, each in indices.values()]), ("double c", numbers)):
        if table:
            entries = ",".join(literal(entry) for row in zip(*table, strict=True) for entry in row)
            lines.append(f"  static const {declaration}[][{len(table)}] = {{{entries}}};")
    return "\n".join([*lines, f"  for (; i < end; ++i) {shape.format(*places)}", "}"])
