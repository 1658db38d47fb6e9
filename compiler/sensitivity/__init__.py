"""Where released programs import these from."""

from .sampling import Sensitivities as Sensitivities
from .tangents import NoGradient as NoGradient
