"""A flat system with no memory in its equations: each derivative, delay and transfer is a filter of its own."""

from collections.abc import Collection
from dataclasses import dataclass

from ....equations import ModelError
from ...symbolic import operators as ops
from ...symbolic import terms as tm
from ...symbolic.calculus import derivative, linear_form, solve_for
from ...symbolic.structure.aliases import remove_aliases
from ...symbolic.system import FlatSystem, Origin
from ...symbolic.terms import Term, name_of

_I_OMEGA = tm.mul(tm.IMAGINARY, tm.OMEGA)


@dataclass(frozen=True)
class Filter:
    """Its output is an unknown, which at each frequency is `law` times `source`."""

    output: Term
    law: Term
    source: Term
    origin: Origin
    #: Whether it is a plain derivative, so that its source has a start.
    stores: bool


class FilteredSystem:
    """`rows` are the equations' residuals, then the filters' sources. The unknowns end with the filters' outputs."""

    def __init__(self, whole: FlatSystem) -> None:
        self.flat = flat = remove_aliases(whole)
        self._filters: dict[Term, Filter] = {}
        self._memo: dict[Term, Term] = {}
        residuals = [self._filtered(each.residual, each.origin) for each in flat.equations]
        self.filters = list(self._filters.values())
        self.unknowns = [*map(tm.variable, flat.unknowns), *(each.output for each in self.filters)]
        self.origins = [each.origin for each in flat.equations] + [each.origin for each in self.filters]
        self.index = {leaf: at for at, leaf in enumerate(self.unknowns)}
        #: `clocks` are variables that only shape a drive. They are read from their formulas, and may be ramps.
        self.rows, self.clocks = _with_drives_inlined(
            [*residuals, *(each.source for each in self.filters)], len(residuals), self.index
        )
        columns = {tm.variable(leaf.value[0], 1): at for leaf, at in self.index.items()}
        columns |= {tm.signal(path, 1): len(self.index) + at for at, path in enumerate(flat.inputs)}
        #: Row, column and formula of each partial derivative: by the unknowns, and then by the inputs.
        self.jacobian = [
            (row, columns[rate], slope)
            for row, term in enumerate(self.rows)
            for rate, slope in (linear_form(derivative(term), columns) or {}).items()
            if rate is not tm.ONE
        ]
        #: For each row, and then each input: the time and the inputs that it reads.
        self.outside = [
            {each for each in tm.subterms([term]) if each.op in (ops.TIME, ops.INPUT)}
            for term in (*self.rows, *map(tm.signal, flat.inputs))
        ]
        #: Whether an input multiplies an unknown, so that its effect depends on the equilibrium.
        self.steered = any(
            tm.unknowns(slope) for _, column, slope in self.jacobian if column >= len(self.index)
        )

    def not_linear(self, varying: Collection[Term]) -> tuple[Origin, str] | None:
        """The first equation that is not linear, or has a coefficient made of what is `varying`; and why."""
        for term, origin in zip(self.rows, self.origins, strict=True):
            if not _is_linear(term, self.index):
                return origin, "is not linear"
        for row, column, slope in self.jacobian:
            if column < len(self.index) and any(each in varying for each in tm.subterms([slope])):
                return self.origins[row], "has a coefficient that varies in time"
        return None

    def _filtered(self, whole: Term, origin: Origin) -> Term:
        def filtered(term: Term, args: list[Term]) -> Term:
            if term.op is ops.NONNEGATIVE and tm.HISTORY_BEGAN in tm.subterms([term]):
                return tm.ONE
            if term.op is ops.TRANSFER:
                law, source, order = term.args[0], args[1], 0
            elif term.op is ops.DELAY:
                if not term.args[1].constant:
                    raise ModelError(f"In {origin}: a delay that varies has no gain at one frequency.")
                law, source, order = tm.apply(ops.EXP, -tm.mul(_I_OMEGA, term.args[1])), args[0], term.value
            elif term.op in (ops.VARIABLE, ops.INPUT) and term.value[1]:
                path, order = term.value
                lower = (tm.variable if term.op is ops.VARIABLE else tm.signal)(path, order - 1)
                law, source, order = tm.ONE, self._filtered(lower, origin), 1
            else:
                return tm.rebuilt(term, args) if args else term
            name = f"(filter {len(self._filters)})" if term.args else name_of(term)
            law = tm.mul(law, *[_I_OMEGA] * order)
            self._filters[term] = Filter(tm.variable(name), law, source, origin, stores=not term.args)
            return tm.variable(name)

        return tm.fold(whole, filtered, self._memo, lambda each: each.constant)


def _is_linear(term: Term, unknowns: Collection[Term]) -> bool:
    switches = [each for each in tm.subterms([term]) if each.op in ops.SWITCHES]
    switched = any(each in unknowns for each in tm.subterms(switches))
    return not switched and linear_form(term, unknowns) is not None


def _with_drives_inlined(
    rows: list[Term], equations: int, unknowns: Collection[Term]
) -> tuple[list[Term], dict[Term, Term]]:
    """A variable that follows from time alone, as a heart's phase does, may be used in any way."""
    known: dict[Term, Term] = {}
    defines: dict[int, Term] = {}

    def inlined(term: Term) -> Term:
        return tm.substitute(term, lambda leaf: known.get(leaf, leaf))

    held = [[leaf for leaf in tm.subterms([term]) if leaf in unknowns] for term in rows]
    before = -1
    while len(known) > before:
        before = len(known)
        for at in range(equations):
            left = [leaf for leaf in held[at] if leaf not in known]
            is_formula = len(left) == 1 and _is_linear(term := inlined(rows[at]), left)
            if is_formula and (found := solve_for(term, left[0])):
                known[left[0]], defines[at] = found[0], left[0]

    shaped = {
        at for at, term in enumerate(rows) if known.keys() & held[at] and not _is_linear(term, unknowns)
    }
    clocks: dict[Term, Term] = {}
    for own, leaf in reversed(defines.items()):
        users = [at for at, leaves in enumerate(held) if leaf in leaves and at != own]
        if users and all(at in shaped or defines.get(at) in clocks for at in users):
            clocks[leaf] = known[leaf]

    def row(at: int) -> Term:
        if leaf := defines.get(at):
            return leaf if leaf in clocks else leaf - known[leaf]
        return inlined(rows[at]) if at in shaped else rows[at]

    return list(map(row, range(len(rows)))), clocks
