"""svZeroDSolver's JSON files as components. The files have no units, so no symbol here has one."""

import os

from ....equations import Component
from .document import load
from .network import Network

__all__ = ["read_svzerod"]


def read_svzerod(path: str | os.PathLike[str]) -> Component:
    """Reads a svZeroDSolver JSON file as a Component, which starts from the file's `initial_condition`.

    Paths follow the file, as in `vessels.branch0_seg0.R_poiseuille`, and have no units. Unknown keys give a warning.

    Raises:
        InputError: The file is unreadable or faulty. The message names the block and the key.
    """
    document = load(path)
    network = Network(document)
    document.source.finish()
    return network
