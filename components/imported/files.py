"""Reading a model file, within limits that lie far above real use."""

import os

from ...equations import InputError
from ...equations.support.text import first_bytes

MOST_BYTES = 32 * 2**20
#: Levels of brackets in JSON, or of elements in XML.
MOST_NESTING = 100


def read_model_file(path: str | os.PathLike[str]) -> bytes:
    content = first_bytes(path, MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise InputError(f"{path} is too large: the limit for a model file is {MOST_BYTES // 2**20} MB.")
    if not content.strip():
        raise InputError(f"{path} is empty.")
    return content


def too_deep(path: str | os.PathLike[str]) -> InputError:
    return InputError(f"{path} is nested too deeply: the limit is {MOST_NESTING} levels.")
