"""Where released pickles look for this class."""

from ..analysis.sensitivity.sampling import Sensitivities as Sensitivities
