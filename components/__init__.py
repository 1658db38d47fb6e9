"""Physiology, written in the language of `heartlung.equations`. Blood is in mmHg and mL; air in cmH2O and L."""

from ..equations.support.exports import listed_in_stub

__getattr__, __dir__, __all__ = listed_in_stub(__name__, __file__)
