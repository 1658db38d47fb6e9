"""The text formats that are an instrument's own, and more than a plain table."""

from collections.abc import Callable

from .biopac import is_biopac_text, read_biopac_text
from .labchart import is_labchart, read_labchart
from .options import Options
from .polar import is_polar, read_polar
from .recording import Contents
from .servo import is_servo, read_servo
from .vitaldb_files import is_vitaldb_table, read_vitaldb_table
from .zan import is_zan, read_zan

_DIALECTS = {
    is_zan: read_zan,
    is_labchart: read_labchart,
    is_biopac_text: read_biopac_text,
    is_servo: read_servo,
    is_polar: read_polar,
    is_vitaldb_table: read_vitaldb_table,
}


def dialect_of(data: bytes) -> Callable[[bytes, Options], Contents] | None:
    """The reader for text that begins so; None for a plain table."""
    return next((read for fits, read in _DIALECTS.items() if fits(data)), None)
