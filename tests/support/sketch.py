"""Small components in a line or two, for tests."""

from itertools import pairwise
from types import SimpleNamespace

from heartlung.compiler import build
from heartlung.equations import Component, Eq, Parameter, Variable, connect, der


def component(equations, initial=None, **members):
    """`equations` and `initial` take the component and return a list of statements."""
    body = {"equations": equations} | ({"initial_equations": initial} if initial else {})
    return type("Sketch", (Component,), members | body)()


def model(equations, initial=None, fixed=(), **members):
    return build(component(equations, initial, **members), fixed=fixed)


def chain(*parts):
    """Connects each part's outlet to the next one's inlet; the last may be a source."""
    for upstream, downstream in pairwise(parts):
        yield connect(upstream.outlet, getattr(downstream, "inlet", None) or downstream.outlet)


def series(fixed=(), **parts):
    """A model of the parts in a row, in the order given."""
    return model(lambda s: chain(*(getattr(s, name) for name in parts)), fixed=fixed, **parts)


def last(result):
    return SimpleNamespace(**{path: result[path][-1] for path in result.paths})


def first(part):
    """Every value of a component at the start, by path."""
    result = build(part).first_sample()
    return {path: result[path][0] for path in result._catalogue.units}


class Decay(Component):
    k = Parameter(1, "1/s", "rate")
    x = Variable("mL", "amount", start=1)

    def equations(self):
        yield Eq(der(self.x), -self.k * self.x)
