"""The start that `initial_condition` gives, which svZeroDSolver does not ask to be consistent."""

from ...compiler import Model, build
from ...components.imported.svzerod.network import Network
from ...equations import ModelError, Variable
from ...equations.errors import listing, warn_user
from ...equations.parts import descendants
from .plan import Start


def build_with_starts(network: Network) -> tuple[Model, Start]:
    """Where starts contradict one another, as two flows in series can, those of the model's states hold."""
    try:
        return build(network), Start()
    except ModelError:
        started = {
            path: (symbol, symbol.given)
            for path, symbol in descendants(network)
            if isinstance(symbol, Variable) and symbol.given is not None
        }
        if not started:
            raise
    for symbol, _ in started.values():
        symbol.given = None
    model = build(network)
    kept = {path: started[path] for path in model.states if path in started}
    yielded = {symbol: path for path, (symbol, _) in started.items()}
    for symbol, _ in kept.values():
        yielded.pop(symbol, None)
    warn_user(
        f"initial_condition contradicts itself, so {listing(yielded.values())} will start at what the other "
        "values imply."
    )
    return model, Start({path: value for path, (_, value) in kept.items()})
