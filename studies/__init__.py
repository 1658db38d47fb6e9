"""What people do with a Model."""

from ..equations.support.exports import listed_in_stub

__getattr__, __dir__, __all__ = listed_in_stub(__name__, __file__)
