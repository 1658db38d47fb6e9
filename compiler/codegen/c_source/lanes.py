"""C for a function on vector lanes, each of which holds the vector of one member of a batch.

A branch is worked out if any lane takes it, and each lane keeps its own.
The arithmetic is that of the other C, to the last bit; the functions of runtime/vector_math.h differ from C's own
in the last digit or two.
"""

import re
from collections import defaultdict

import casadi as ca

from .branches import TOP, Scope, scopes_of
from .graph import FORMS, OP_LEAVE, OP_SELECT, Graph, literal

_FORMS = {op: re.sub(r"^(?=\w)", "lanes_", form).replace("(double)", "truth") for op, form in FORMS.items()} | {
    ca.OP_IF_ELSE_ZERO: "pick({}!=0,{},all(0))", OP_SELECT: "pick({}!=0,{},{})+0.", ca.OP_NOT: "truth({}==0)",
    ca.OP_AND: "truth(({}!=0)&({}!=0))", ca.OP_OR: "truth(({}!=0)|({}!=0))",
}  # fmt: skip
_CALL = re.compile(r"lanes_(?!fabs|fmin|fmax|c_)")
#: A branch is passed over when no lane takes it, if it has a call or more statements than this.
_BRIEF = 4


def on_lanes(graph: Graph) -> str:
    """A `lane_function` of runtime/vectors.h, from a function's `usual_path`."""
    scopes, blocks, texts = scopes_of(graph), defaultdict[Scope, list[str]](list), dict[int, str]()
    for node, (op, args) in graph.nodes.items():
        block = blocks[scopes[node]]
        if op in (ca.OP_CONST, ca.OP_INPUT):
            texts[node] = f"all({literal(args)})" if op == ca.OP_CONST else f"x[{args}]"
        elif op == OP_LEAVE:
            block.append(f"left |= {_taking(scopes[node])} & ({texts[args[0]]}<{texts[args[1]]});")
            texts[node] = "all(0)"
        else:
            operands, texts[node] = [texts[arg] for arg in args], f"v{node}"
            for at in range(1, len(args)):
                if branch := blocks.pop((node, at), None):
                    taking, value = _taking((node, at)), f"v{node}_{at}"
                    is_dear = len(branch) > _BRIEF or any(map(_CALL.search, branch))
                    block += [
                        f"const flags {taking} = {_taking(scopes[node])} & ({operands[0]}{'!='[at - 1]}=0);",
                        f"lanes {value} = all(0);",
                        f"if (any({taking})) {{" if is_dear else "{", *branch, f"{value} = {operands[at]};", "}",
                    ]  # fmt: skip
                    operands[at] = value
            block.append(f"const lanes v{node} = {_FORMS[op].format(*operands)};")
        block += [f"r[{place}] = {texts[node]};" for place in graph.outputs.get(node, ())]
    opening = f"EXPORT int {graph.name}(const lanes *restrict x, lanes *restrict r) {{"
    return "\n".join([opening, "flags left = {0};", *blocks[TOP], "return any(left) ? bits_of(left) : 0;\n}"])


def _taking(scope: Scope) -> str:
    """The lanes that take a branch."""
    return "~(flags){0}" if scope == TOP else "taking{}_{}".format(*scope)
