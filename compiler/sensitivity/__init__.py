"""Where released programs import these from."""

from ..analysis.sensitivity.sampling import Sensitivities
from ..analysis.sensitivity.tangents import NoGradient

__all__ = ["NoGradient", "Sensitivities"]
