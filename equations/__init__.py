"""The language in which a piece of the body is written."""

from typing import TYPE_CHECKING

from .errors import InputError, ModelError, SimulationError
from .exports import on_first_use

if TYPE_CHECKING:
    from .choices import minimize
    from .component import Component, Port
    from .operators import delay, der, omega, t, transfer
    from .statements import Eq, bind, connect, when
    from .symbols import Flow, Input, Parameter, Variable
    from .units import u
else:
    # These are imported on first use. They need SymPy, and a model that is already built runs without it.
    _MEMBERS = {
        "choices": ("minimize",),
        "component": ("Component", "Port"),
        "operators": ("delay", "der", "omega", "t", "transfer"),
        "statements": ("Eq", "bind", "connect", "when"),
        "symbols": ("Flow", "Input", "Parameter", "Variable"),
        "units": ("u",),
    }
    _HOMES = {name: module for module, names in _MEMBERS.items() for name in names}
    __getattr__, __dir__ = on_first_use(globals(), _HOMES)

__all__ = [
    "Component",
    "Eq",
    "Flow",
    "Input",
    "InputError",
    "ModelError",
    "Parameter",
    "Port",
    "SimulationError",
    "Variable",
    "bind",
    "connect",
    "delay",
    "der",
    "minimize",
    "omega",
    "t",
    "transfer",
    "u",
    "when",
]
