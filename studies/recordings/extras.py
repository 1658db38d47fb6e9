"""The packages that only some formats need."""

import importlib
import warnings
from typing import Any

from ...equations import InputError


def extra(package: str, name: str, files: str) -> Any:
    """The package, or an error that says which extra installs it."""
    try:
        # Importing wfdb calls deprecated parts of pandas, and only a filter can silence that.
        with warnings.catch_warnings(action="ignore"):
            return importlib.import_module(package)
    except ImportError:
        raise InputError(
            f'{files} need the {package} package. In a clone of heartlung: pip install ".[{name}]"'
        ) from None
