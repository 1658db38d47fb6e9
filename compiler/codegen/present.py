"""Lowering for a DAE that is already assembled: any term of its system, as an expression of its vector."""

from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.terms import Term, name_of
from .dae import DAE
from .lowering import SX, Lowering


class PresentLowering(Lowering):
    """With `held`, each switch that has a mode is in that mode; otherwise it follows its argument."""

    def __init__(self, dae: DAE, held: bool) -> None:
        layout = dae.layout
        parameters = enumerate(map(tm.parameter, dae.flat.parameters), layout.parameters.start)
        modes = enumerate((switch for switch, _ in dae.switches if held), layout.modes.start)
        self._dae, self._slots = dae, dae.slots | {term: slot for slot, term in (*parameters, *modes)}
        super().__init__(dae.signals)

    def is_whole(self, term: Term) -> bool:
        return term in self._slots or super().is_whole(term)

    def whole(self, term: Term) -> SX:
        if term in self._slots:
            return self._dae.vector[self._slots[term]]
        return self._dae.values_of([name_of(term)]) if term.op is ops.VARIABLE else super().whole(term)
