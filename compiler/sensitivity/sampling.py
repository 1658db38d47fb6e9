"""Where released pickles look for this class."""

from . import Sensitivities as Sensitivities
