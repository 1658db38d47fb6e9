"""The table of the model's constants."""

from pathlib import Path
from typing import Any

from ..tables import rows_by_name

TABLE = Path(__file__).with_name("parameters.csv")
ROWS = rows_by_name(TABLE)
#: The nine mechanisms, each of which can be left out.
SWITCHES = [name for name, row in ROWS.items() if row["range"] == "switch"]
#: The nearest that this model comes to that of Serna et al. (2018), which the paper calls CR3.
CR3_LIKE = {name: 0.0 for name in SWITCHES if name != "on_MRV"}
#: A constant of the upper airway, which is taken to be wide open in someone awake.
UNUSED = "P_crit"


def suffixed(body: Any, suffix: str, **stems: str) -> dict[str, Any]:
    """Keywords from a family of constants: `theta="theta"` with the suffix "sh" gives `theta=body.theta_sh`."""
    return {keyword: getattr(body, f"{stem}_{suffix}") for keyword, stem in stems.items()}
