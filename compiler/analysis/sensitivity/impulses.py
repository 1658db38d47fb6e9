"""What an impulse does to the derivatives: they are carried through its ramp, as through any run."""

from collections.abc import Callable, Mapping

import numpy as np

from ....equations.support.arrays import Array
from ...codegen.dae import DAE
from ...integrate.impulses import Impulse, lowered_ramp
from ...integrate.state import Point
from ...symbolic.terms import name_of
from .jacobians import Seeds, jacobian_by_vector

#: From a ramp's DAE, parameters, tolerance, some of its names and seeds, to those names' derivatives at its end.
RampDifferentiator = Callable[[DAE, dict[str, float], float, list[str], Seeds], Array]


def carry_through_ramp(
    impulse: Impulse,
    plain: Point,
    sides: list[tuple[Array, Array]],
    assigned: Mapping[str, Array],
    differentiate: RampDifferentiator,
) -> None:
    """`sides` has the plain vector and its tangents, before the jump and after it. It sets the states' in the latter.

    `assigned` has the tangent of each value that the ramp is given. `plain` is a point to work in.
    """
    lowered, (_, (_, tangents)) = lowered_ramp(plain.dae, *impulse.lowered.key), sides
    ramp, readings = lowered.ramp, []
    for vector, each in sides:
        plain.vector[:] = vector
        jacobian = jacobian_by_vector(
            plain, ("ramp", lowered.key), lambda: lowered.readings(plain.dae.vector)
        )
        readings.append(jacobian @ each)
    speeds = dict(zip(plain.dae.flat.parameters, tangents[plain.layout.parameters], strict=True))
    speeds |= dict(
        zip(ramp.readings, np.where(lowered.are_after[:, None], readings[1], readings[0]), strict=True)
    )
    speeds |= {ramp.assigned[path]: tangent for path, tangent in assigned.items()}
    names, orders = list(map(name_of, lowered.states)), np.array([leaf.value[1] for leaf in lowered.states])

    def at_end(length: float, seeds: Seeds) -> Array:
        parameters = impulse.parameters | {ramp.length: length}
        return differentiate(lowered.dae, parameters, impulse.rtol, names, seeds) / length**orders  # type: ignore[no-any-return]

    for direction in range(tangents.shape[1]):
        seeds = [(path, float(speed[direction])) for path, speed in speeds.items() if speed[direction]]
        if not seeds:
            tangents[lowered.slots, direction] = 0
        elif ramp.order == 1:
            tangents[lowered.slots, direction] = at_end(lowered.lengths[0], seeds)
        else:
            tangents[lowered.slots, direction] = lowered.limit(
                *(at_end(each, seeds) for each in lowered.lengths)
            )
