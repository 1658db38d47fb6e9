"""C for a function written out in full, in which a branch is worked out only when it is taken.

CasADi's own C works out both sides of every choice. Each operation here is still the same as in its interpreter,
and so is each result.
"""

from collections import defaultdict

import casadi as ca

from .graph import FORMS, OP_LEAVE, OP_SELECT, Code, Graph, entry_points, literal, usual_path

#: A choice's node, and which of its arguments is being worked out.
Scope = tuple[int, int]
TOP = (-1, 0)
#: C compilers limit how deeply blocks and brackets may nest.
_DEEPEST, _LONGEST = 30, 200
_LONG_COPY = 4_000


def branched(graph: Graph) -> Code:
    """Branches that are seldom taken go into a second copy, lest what they share be worked out every time."""
    usual = usual_path(graph)
    code = entry_points(graph, _statements(usual or graph))
    if usual:
        arguments = "const double *restrict x, double *restrict r"
        # To optimise a long one would take as long as all the rest. The attributes are GCC's and Clang's.
        lazily = ', optimize("O0"), optnone' * (len(graph.nodes) > _LONG_COPY)
        opening = f"__attribute__((cold, noinline{lazily})) static int {graph.name}_in_full({arguments}) {{"
        code = "\n".join([opening, *_statements(graph), "  return 0;\n}", code])
    operations = (op for op, _ in (usual or graph).nodes.values() if op not in (ca.OP_CONST, ca.OP_INPUT))
    return Code(code, len(list(operations)) + graph.n_outputs)


def _statements(graph: Graph) -> list[str]:
    scopes = scopes_of(graph)
    blocks: dict[Scope, list[str]] = defaultdict(list)
    texts: dict[int, str] = {}
    for node, (op, args) in graph.nodes.items():
        block, places = blocks[scopes[node]], graph.outputs.get(node, ())
        if op in (ca.OP_CONST, ca.OP_INPUT):
            text = literal(args) if op == ca.OP_CONST else f"x[{args}]"
        elif op == OP_LEAVE:
            block.append(f"if ({texts[args[0]]}<{texts[args[1]]}) return {graph.name}_in_full(x, r);")
            text = "0."
        elif blocks.get((node, 1)) or blocks.get((node, 2)):
            text, (condition, *values) = f"v{node}", (texts[arg] for arg in args)
            block.append(f"double {text} = 0;")
            for at, value in enumerate(values, 1):
                opening, value = "else" if at > 1 else f"if ({condition})", value + "+0." * (op == OP_SELECT)
                block += [f"{opening} {{", *blocks.pop((node, at), ()), f"{text} = {value};", "}"]
        else:
            text = FORMS[op].format(*(texts[arg] for arg in args))
            if graph.uses[node] + len(places) > 1 or len(text) > _LONGEST:
                block.append(f"double v{node} = {text};")
                text = f"v{node}"
        block += [f"r[{place}] = {text};" for place in places]
        texts[node] = text
    return blocks[TOP]


def scopes_of(graph: Graph) -> dict[int, Scope]:
    """For each node, the innermost branch within which all its uses lie."""
    found: dict[int, Scope] = dict.fromkeys(graph.outputs, TOP)
    depths = {TOP[0]: 0}
    for node, (op, args) in reversed(graph.nodes.items()):
        here = found[node]
        if op in (ca.OP_CONST, ca.OP_INPUT):
            continue
        chooses = op in (ca.OP_IF_ELSE_ZERO, OP_SELECT) and depths[here[0]] < _DEEPEST
        depths[node] = depths[here[0]] + 1
        for at, arg in enumerate(args):
            scope = (node, at) if chooses and at else here
            other = found.get(arg, scope)
            while scope != other:
                if depths[scope[0]] > depths[other[0]]:
                    scope = found[scope[0]]
                else:
                    other = found[other[0]]
            found[arg] = scope
    return found
