"""The class that a user's own ports derive from."""

from .parts import Part


class Port(Part):
    """A place to connect. A subclass lists `Variable`s, equal across a connection, and `Flow`s."""
