"""Where released pickles look for this function."""

from .result import unpacked as unpacked
