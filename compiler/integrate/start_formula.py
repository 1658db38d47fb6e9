"""The start as a formula, for the usual model whose starts each fix one unknown in turn.

Newton's method on a small model takes as long as a heartbeat does, which a sweep of short runs would notice.
"""

from collections.abc import Sequence
from typing import Any

import casadi as ca

from ..codegen.dae import DAE
from ..codegen.functions import jacobian

#: In a larger model the formula would take longer to make than most users' runs would save.
_MOST_UNKNOWNS = 200


def start_formula(dae: DAE, residuals: Any, slots: Sequence[int]) -> Any:
    """A function from the vector to the `slots` at which the residuals are zero, or None if that takes iteration.

    It reads the slots themselves as what the residuals, in order, are to equal.
    """
    if not residuals.numel() == len(slots) <= _MOST_UNKNOWNS:
        return None
    vector = dae.vector
    unknowns, modes = vector[list(slots), 0], vector[dae.layout.modes, 0]
    if (modes.numel() and ca.depends_on(residuals, modes)) or not ca.is_linear(residuals, unknowns):
        return None
    slopes = jacobian(residuals, unknowns)
    if ca.sprank(slopes.sparsity()) < len(slots) or slopes.sparsity().btf()[0] < len(slots):
        return None
    at_zero = ca.substitute(residuals, unknowns, ca.SX.zeros(len(slots)))
    return ca.Function("start", [vector], [ca.densify(ca.solve(slopes, unknowns - at_zero))])
