"""The 55-segment transmission-line tree, driven by a template of aortic flow."""

from pathlib import Path

from ....equations import Component, Parameter, connect
from ...arteries.womersley import WomersleyTree
from ...blood.ports import in_series
from ...blood.sources import PressureSource
from ...common import Statements
from ..tables import parameter_maker
from .ejection import Ejection

PARAMETERS, ARTERIES = Path(__file__).with_name("parameters.csv"), Path(__file__).with_name("arteries.csv")
_tabled = parameter_maker(PARAMETERS)


class PWVBody(Component):
    """The systemic arteries as 55 Womersley segments and 28 Windkessels (Xiao, Butlin, Tan and Avolio, Sci Rep 7,
    2017). Solve it with `periodic("period", harmonics=27)`."""

    heart_rate, lvet, mean_flow = _tabled("heart_rate", "lvet", "mean_flow")
    rho, mu, sigma, phi_gain, phi_time = _tabled("rho", "mu", "sigma", "phi_gain", "phi_time")
    length_scale, radius_scale, modulus_scale = _tabled("length_scale", "radius_scale", "modulus_scale")
    resistance_scale, compliance_scale = _tabled("resistance_scale", "compliance_scale")
    r_series_scale, r_parallel_scale = _tabled("r_series_scale", "r_parallel_scale")
    period = Parameter(1 / heart_rate, "s", "length of a beat")
    heart = Ejection(period=period, lvet=lvet, mean_flow=mean_flow)
    veins = PressureSource()

    def __init__(self, **values: object) -> None:
        super().__init__(**values)
        shared = "rho mu sigma phi_gain phi_time length_scale radius_scale modulus_scale compliance_scale"
        self.tree = WomersleyTree(
            ARTERIES,
            r_series_scale=self.resistance_scale * self.r_series_scale,
            r_parallel_scale=self.resistance_scale * self.r_parallel_scale,
            **{name: getattr(self, name) for name in shared.split()},
        )

    def equations(self) -> Statements:
        yield from in_series(self.heart, self.tree)
        yield connect(self.tree.outlet, self.veins.outlet)


BODY = PWVBody
