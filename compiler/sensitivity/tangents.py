"""Where released pickles look for this class."""

from ..analysis.sensitivity.tangents import NoGradient as NoGradient
