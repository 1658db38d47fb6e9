from .choices import minimize
from .component import Component, Port
from .errors import InputError, ModelError, SimulationError
from .operators import delay, der, omega, t, transfer
from .statements import Eq, bind, connect, when
from .symbols import Flow, Input, Parameter, Variable
from .units import u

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
