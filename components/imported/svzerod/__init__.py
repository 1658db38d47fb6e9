"""svZeroDSolver's JSON files as components. The files state no units, so a symbol has one only if the user does."""

import os

from ....equations import Component
from ....equations.errors import warn_user
from .document import Fields, load
from .network import Network
from .units import declare_units

__all__ = ["read_svzerod"]


def read_svzerod(
    path: str | os.PathLike[str], *, pressure_unit: str | None = None, flow_unit: str | None = None
) -> Component:
    """Reads a svZeroDSolver JSON file as a Component, which starts from the file's `initial_condition`.

    Paths follow the file, as in `vessels.branch0_seg0.R_poiseuille`. Unknown keys give a warning.

    Args:
        pressure_unit, flow_unit: What the file's numbers are in, such as "dyn/cm^2" and "mL/s". With them its symbols
            have units, which are converted where it is connected to other parts. Without them they have none.

    Raises:
        InputError: The file is unreadable or faulty. The message names the block and the key.
    """
    document = load(path)
    network = Network(document)
    if (pressure_unit, flow_unit) != (None, None):
        declare_units(network, pressure_unit, flow_unit)
    document.source.finish()
    for after, message in network.outline.extrapolations:
        if _duration(document, network.outline.period) > after:
            warn_user(message)
    return network


def _duration(document: Fields, period: float) -> float:
    """The time that the file asks for; one period if it does not say."""
    asked = document.part("simulation_parameters").data
    if asked.get("coupled_simulation") is True:
        step = asked.get("external_step_size")
        return step if isinstance(step, float) else 0.1
    cycles = asked.get("number_of_cardiac_cycles")
    return period * (cycles if isinstance(cycles, float) else 1)
