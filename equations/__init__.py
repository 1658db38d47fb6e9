"""The language in which a piece of the body is written."""

from .support.exports import listed_in_stub

__getattr__, __dir__, __all__ = listed_in_stub(__name__, __file__)
