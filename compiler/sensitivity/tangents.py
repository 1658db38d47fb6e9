"""Where released pickles look for this class."""

from . import NoGradient as NoGradient
