"""A model's equations and declarations, to read: what studies and exporters are written against."""

from dataclasses import dataclass
from typing import Any, Literal

from ..equations.support.digests import digest
from .codegen.dae import DAE
from .symbolic.system import Equation, FlatSystem, Rank, Trigger
from .symbolic.terms import Term, name_of
from .symbolic.unshifted import unshifted


@dataclass(frozen=True)
class Declaration:
    """What `Model.describe` says of a path."""

    #: The model's own path for it. A member that is held in two places has a second.
    path: str
    #: "bound" is a parameter or an input that no run may set: one that follows an expression, or was fixed.
    kind: Literal["parameter", "input", "bound", "variable", "discrete"]
    unit: str
    bounds: tuple[float, float]
    description: str


def _as_sympy(term: Term) -> Any:
    from .symbolic.printing import expression

    return expression(term)


class _ReadOnly:
    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError(f"{name} is read-only: a Model never changes.")
        super().__setattr__(name, value)


class EquationView(_ReadOnly):
    """`lhs = rhs`, from the statement `text` of the part with the path `component`."""

    def __init__(self, equation: Equation) -> None:
        self._equation, self.component, self.text = equation, equation.origin.component, equation.origin.text

    lhs = property(lambda self: _as_sympy(self._equation.lhs))
    rhs = property(lambda self: _as_sympy(self._equation.rhs))

    def __repr__(self) -> str:
        return str(self._equation)


class EventView(_ReadOnly):
    """A `when`: as `condition` turns true, any `minimize` sets the paths `chosen`, and `changes` are assigned."""

    def __init__(self, trigger: Trigger) -> None:
        self._trigger, self.name, self.changes = trigger, trigger.name, _views(trigger.changes)
        self.chosen = tuple(map(name_of, trigger.nlp.variables)) if trigger.nlp else ()

    condition = property(lambda self: _as_sympy(self._trigger.condition))

    def __repr__(self) -> str:
        return str(self._trigger)


def _views(equations: Any) -> tuple[EquationView, ...]:
    return tuple(map(EquationView, equations))


class SystemView(_ReadOnly):
    """A model's equations, as written and as solved. docs/simulating.md lists the attributes.

    Formulas are SymPy expressions of `t`, and of plain symbols that are named by their paths. Each symbol is a
    number in its declared unit, and conversions are written out as factors.
    """

    def __init__(self, flat: FlatSystem, dae: DAE) -> None:
        self._flat, self._sorted = flat, unshifted(dae.system)
        self.unknowns, self.equations = flat.unknowns, _views(flat.equations)
        self.discretes = tuple(path for path in flat.discretes if path in flat.quantities)
        self.initial_equations = _views(s.equation for s in flat.starts if s.rank is Rank.INITIAL_EQUATION)
        self.events, self.delays = (
            tuple(map(EventView, flat.triggers)),
            tuple(each.name for each in dae.delays),
        )
        self.has_switches, self.has_transfers = dae.has_switches, bool(dae.flat.transfers)
        # With transfers, the sorted system holds stand-ins for them, and is not the model's.
        solved = not self.has_transfers
        self.assignments = _views(self._sorted.assignments if solved else ())
        self.residuals = _views(self._sorted.residuals if solved else ())
        self.invariants = _views(self._sorted.reduced.invariants if solved else ())
        self.implicit = tuple(map(name_of, dae.system.implicit if solved else ()))

    def formula(self, path: str) -> Any:
        """What stands for a path in the equations as solved: its own symbol, unless it is bound or an alias."""
        return _as_sympy(self._sorted.reduced.flat.term_of(self._flat.known(path)))

    @property
    def digest(self) -> str:
        """A short name for the equations and the default values, which is the same in every release."""
        return digest([str(self._flat), self._flat.parameters, self._flat.inputs])

    def __str__(self) -> str:
        return str(self._flat if self.has_transfers else self._sorted)
