"""An organ's share of the circulation."""

from typing import Any

from ...equations import Component, connect
from ..common import Statements
from .elements import Compliance, Resistance
from .ports import BloodPort, in_series
from .veins import Waterfall


class VascularBed(Component):
    """Arterioles, a vein, and the vein's one-way outlet (Ursino and Magosso, Am J Physiol 279:H149, 2000).

    Any of the three can be given in place of the usual one.
    """

    inlet = BloodPort()
    outlet = BloodPort()

    def __init__(self, arterioles: Any = None, vein: Any = None, drain: Any = None, **values: Any) -> None:
        """By default, `arterioles` is a Resistance, `vein` a Compliance and `drain` a Waterfall."""
        super().__init__(**values)
        self.arterioles = arterioles or Resistance()
        self.vein = vein or Compliance(C=20)
        self.drain = drain or Waterfall()

    def equations(self) -> Statements:
        yield connect(self.inlet, self.arterioles.inlet)
        yield from in_series(self.arterioles, self.vein, self.drain)
        yield connect(self.drain.outlet, self.outlet)
