"""From a Component to a Model that runs."""

from ..equations.support.exports import listed_in_stub

__getattr__, __dir__, __all__ = listed_in_stub(__name__, __file__)
