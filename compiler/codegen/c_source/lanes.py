"""C for a function on vector lanes, each of which holds the vector of one member of a batch.

Both sides of a choice are worked out, and each lane keeps its own. The arithmetic is that of the other C, to the last
bit; the functions of runtime/vector_math.h differ from C's own in the last digit or two.
"""

import re

import casadi as ca

from .graph import FORMS, OP_LEAVE, OP_SELECT, Graph, literal

_FORMS = {op: re.sub(r"^(?=\w)", "lanes_", form).replace("(double)", "truth") for op, form in FORMS.items()} | {
    ca.OP_IF_ELSE_ZERO: "pick({}!=0,{},all(0))", OP_SELECT: "pick({}!=0,{},{})+0.", ca.OP_NOT: "truth({}==0)",
    ca.OP_AND: "truth(({}!=0)&({}!=0))", ca.OP_OR: "truth(({}!=0)|({}!=0))",
}  # fmt: skip


def on_lanes(graph: Graph) -> str:
    """A `lane_function` of runtime/vectors.h, from a function's `usual_path`."""
    lines = [f"EXPORT int {graph.name}(const lanes *restrict x, lanes *restrict r) {{", "flags left = {0};"]
    texts: dict[int, str] = {}
    for node, (op, args) in graph.nodes.items():
        if op in (ca.OP_CONST, ca.OP_INPUT):
            texts[node] = f"all({literal(args)})" if op == ca.OP_CONST else f"x[{args}]"
        elif op == OP_LEAVE:
            lines.append(f"left |= {texts[args[0]]}<{texts[args[1]]};")
            texts[node] = "all(0)"
        else:
            texts[node] = f"v{node}"
            lines.append(f"const lanes v{node} = {_FORMS[op].format(*(texts[arg] for arg in args))};")
        lines += [f"r[{place}] = {texts[node]};" for place in graph.outputs.get(node, ())]
    return "\n".join([*lines, "return any(left) ? bits_of(left) : 0;\n}"])
