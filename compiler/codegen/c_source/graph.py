"""A CasADi function as a list of operations, and what every way of writing that as C shares."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import casadi as ca

from ..lowering import SELDOM_MARK
from ..toolchain import HEADER

_NAMED = (
    "exp expm1 log pow sqrt sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf "
    "floor ceil fabs"
)
#: CasADi has no such operation. It adds two halves, each of which is zero unless its own condition holds.
OP_SELECT = -1
#: Nor this. It is false, unless its first argument is the lesser: then the function is worked out in full instead.
OP_LEAVE = -2
FORMS = {getattr(ca, f"OP_{name.upper()}"): name + "({})" for name in _NAMED.split()} | {
    ca.OP_ADD: "({}+{})", ca.OP_SUB: "({}-{})", ca.OP_MUL: "({}*{})", ca.OP_DIV: "({}/{})", ca.OP_NEG: "(-{})",
    ca.OP_TWICE: "(2.*{})", ca.OP_INV: "(1./{})", ca.OP_SQ: "c_square({})", ca.OP_SIGN: "c_sign({})",
    ca.OP_POW: "pow({},{})", ca.OP_CONSTPOW: "pow({},{})", ca.OP_ATAN2: "atan2({},{})",
    ca.OP_FMIN: "fmin({},{})", ca.OP_FMAX: "fmax({},{})", ca.OP_IF_ELSE_ZERO: "({}?{}:0.)",
    ca.OP_LT: "(double)({}<{})", ca.OP_LE: "(double)({}<={})", ca.OP_EQ: "(double)({}=={})",
    ca.OP_NE: "(double)({}!={})", ca.OP_NOT: "(double)(!{})", ca.OP_AND: "(double)({}&&{})",
    ca.OP_OR: "(double)({}||{})", OP_SELECT: "(({}?{}:{})+0.)",
}  # fmt: skip
PREAMBLE = f"""{HEADER}
#include <stdlib.h>
static double c_square(double x) {{ return x * x; }}
static double c_sign(double x) {{ return x < 0 ? -1 : x > 0 ? 1 : x; }}
"""


@dataclass(frozen=True)
class Graph:
    name: str
    n_inputs: int
    n_outputs: int
    #: By number, in order: an operation and its arguments (a constant, a place in the input, or earlier nodes).
    nodes: dict[int, tuple[int, Any]]
    #: How many operations use each node.
    uses: Counter[int]
    #: The places in the result that a node goes to.
    outputs: dict[int, list[int]]


@dataclass(frozen=True)
class Code:
    source: str
    #: Roughly the operations that the C compiler has to translate.
    size: int


def graph_of(function: Any) -> Graph | None:
    """None if it has an operation that is not known here."""
    nodes: dict[int, tuple[int, Any]] = {}
    outputs: dict[int, list[int]] = defaultdict(list)
    held: dict[int, int] = {}
    for at in range(function.n_instructions()):
        op, target = function.instruction_id(at), function.instruction_output(at)
        if op == ca.OP_OUTPUT:
            outputs[held[function.instruction_input(at)[0]]].append(target[1])
            continue
        if op == ca.OP_CONST:
            args = function.instruction_constant(at)
        elif op == ca.OP_INPUT:
            args = function.instruction_input(at)[1]
        elif op in FORMS:
            args = [held[register] for register in function.instruction_input(at)]
            if op == ca.OP_ADD and (whole := _selection(nodes, *args)):
                op, args = OP_SELECT, whole
        else:
            return None
        held[target[0]], nodes[at] = at, (op, args)
    # The halves of a choice may now be unused.
    return _pruned(function.name(), function.nnz_in(0), function.nnz_out(0), nodes, dict(outputs))


def usual_path(graph: Graph) -> Graph | None:
    """Without the branches that are seldom taken, whose conditions become OP_LEAVE. None if it has none."""
    nodes = dict(graph.nodes)
    for node, (op, args) in graph.nodes.items():
        if op == ca.OP_LT and nodes[args[0]] == (ca.OP_CONST, SELDOM_MARK):
            nodes[node] = OP_LEAVE, args
        elif op in (OP_SELECT, ca.OP_IF_ELSE_ZERO) and nodes[args[0]][0] == OP_LEAVE:
            nodes[node] = op, [args[0], args[0], *args[2:]]
    if nodes == graph.nodes:
        return None
    return _pruned(graph.name, graph.n_inputs, graph.n_outputs, nodes, graph.outputs)


def _pruned(
    name: str, n_inputs: int, n_outputs: int, nodes: dict[int, tuple[int, Any]], outputs: dict[int, list[int]]
) -> Graph:
    uses: Counter[int] = Counter()
    for node, (op, args) in reversed(list(nodes.items())):
        if node not in uses and node not in outputs:
            del nodes[node]
        elif op not in (ca.OP_CONST, ca.OP_INPUT):
            uses.update(args)
    return Graph(name, n_inputs, n_outputs, nodes, uses, outputs)


def _selection(nodes: dict[int, tuple[int, Any]], first: int, second: int) -> list[int] | None:
    """The condition and its two values, if these are the halves of one choice."""
    if nodes[first][0] == nodes[second][0] == ca.OP_IF_ELSE_ZERO:
        for (condition, then), (opposite, otherwise) in permutations([nodes[first][1], nodes[second][1]]):
            if nodes[opposite] == (ca.OP_NOT, [condition]):
                return [condition, then, otherwise]
    return None


def literal(value: float) -> str:
    if isinstance(value, int):
        return str(value)
    return f"({value!r})" if math.isfinite(value) else f"({value})".replace("inf", "INFINITY").upper()


def entry_points(graph: Graph, body: list[str]) -> str:
    """Those that CasADi's own C would have. `body` reads `x` and writes `r`."""
    name = graph.name
    lines = [
        f"EXPORT int {name}(const double **in, double **out, long long *a, double *b, int m) {{",
        "  const double *restrict x = in[0];\n  double *restrict r = out[0];\n  if (!r) return 0;",
        *body,
        "  return 0;\n}",
    ]
    for side, count in (("in", graph.n_inputs), ("out", graph.n_outputs)):
        lines.append(
            f"EXPORT const long long *{name}_sparsity_{side}(long long i) "
            f"{{ static const long long dense[] = {{{count}, 1, 1}}; return dense; }}"
        )
    return "\n".join(lines)
