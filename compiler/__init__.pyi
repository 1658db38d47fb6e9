from .analysis.sensitivity.sampling import Sensitivities
from .analysis.sensitivity.tangents import NoGradient
from .integrate.ipopt import Ipopt
from .model import Model, build, collocate
from .model_cache import cached
from .results.figures import new_figure
from .results.result import Event, Result

__all__ = [
    "Event",
    "Ipopt",
    "Model",
    "NoGradient",
    "Result",
    "Sensitivities",
    "build",
    "cached",
    "collocate",
    "new_figure",
]
