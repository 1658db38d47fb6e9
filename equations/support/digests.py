"""Short names for values, the same in every process and every release: resume files hold them."""

import hashlib
import json
from typing import Any

from ..tables import Table


def plain(value: Any) -> Any:
    """What JSON is to hold of a value that it does not know."""
    if isinstance(value, Table):
        return [value.times, value.values, value.period]
    if hasattr(value, "tolist"):
        return value.tolist()
    return dict(value) if hasattr(value, "items") else repr(value)


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=plain).encode()).hexdigest()[:24]
