"""Gives the warnings with which a component says that the values of a run are beyond it."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ...equations.errors import warn_user
from ...equations.support.arrays import Array
from ...equations.tables import Table
from ..codegen.dae import DAE
from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.formulas import behind
from ..symbolic.terms import Term


def warn_of_cautions(dae: DAE, parameters: Mapping[str, float], inputs: Mapping[str, float | Table]) -> None:
    """Each is tried with the tables at their least and at their greatest. What only a run could tell is NaN."""
    flat = dae.flat
    if not flat.cautions:
        return
    formulas = dae.once("formulas", lambda: {each.lhs: each.rhs for each in dae.system.assignments})

    def values_at(extreme: Callable[[Array], float]) -> dict[Term, float]:
        values = {
            tm.signal(path): float(extreme(given.values)) if isinstance(given, Table) else given
            for path, given in inputs.items()
        }
        for leaf, formula in dae.once("behind cautions", lambda: _needed(dae, formulas)):
            values[leaf] = math.nan if formula is None else tm.evaluate(formula, parameters, values)
        return values

    ends = values_at(np.min), values_at(np.max)
    for sound, message in flat.cautions:
        if not all(tm.evaluate(sound, parameters, values) for values in ends):
            warn_user(message)


def _needed(dae: DAE, formulas: Mapping[Term, Term]) -> list[tuple[Term, Term | None]]:
    """The leaves that the cautions read, in the order of evaluation, each with its formula if it has one."""
    flat = dae.flat
    written = [each for each in tm.subterms(sound for sound, _ in flat.cautions) if each.op is ops.VARIABLE]
    aliases = {leaf: term for leaf in written if (term := flat.term_of(leaf.value[0])) is not leaf}
    found = behind((sound for sound, _ in flat.cautions), {**formulas, **aliases})
    read = {each for each in found if not (each.args or each.constant)}
    read -= set(map(tm.signal, flat.inputs))
    unknown = [(leaf, None) for leaf in read if leaf not in formulas and leaf not in aliases]
    return [*unknown, *(each for each in formulas.items() if each[0] in read), *aliases.items()]
