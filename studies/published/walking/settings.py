"""What `--set` takes in the walking study, and the body's parameter that each sets."""

from collections.abc import Iterator, Mapping
from functools import partial

from ....components.bodies.walking.columns import COLUMNS, FOLDER, part_name, rows_of
from ....equations.conversion import magnitude
from ...frame import Setting, settings_from

_WALKING = ("shift", "walk", "recorded")
_UPRIGHT = ("tilt", *_WALKING)
_CONSTANTS = settings_from(
    FOLDER / "constants.csv",
    {
        "rho eta mmHg lambda E_septum_* phi_pc nu p_*_target p_sensed_floor tau_* step_ramp": {
            "positive": True
        },
        "g K_pc V_pc0 V_pe step_scale": {"low": 0},
        "HR0": {"low": 20, "high": 220},
        "blood_volume": {"low": 3000, "high": 9000},
        "tilt_duration": {"positive": True, "high": 150, "protocols": _UPRIGHT},
        "step_ramp step_scale": {"protocols": _WALKING},
    },
)
_upright, _walking, _stepping, _recorded = (
    partial(Setting, protocols=each) for each in (_UPRIGHT, _WALKING, ("shift", "walk"), ("recorded",))
)
_OF_PROTOCOLS = [
    _upright("tilt_angle", 90, "degree", "final tilt, and the posture of walking", -90, 90),
    _upright("t_tilt", 10, "s", "time at which the tilt begins", 0, 150),
    _walking("HR", None, "1/min", "imposed heart rate: 70; in recorded, as measured or 105", 30, 220),
    _stepping("SR", None, "1/min", "step rate: 77; in shift, the heart rate", 20, 240),
    _stepping("shift", 0, "1", "fraction of a beat from activation to a step's peak", -1, 1),
    _recorded("recording_start", None, "s", "time in the recording at which to begin: 10"),
    _recorded("longest_gap", 0.25, "s", "longest gap to bridge in a signal", positive=True),
]
_ANY_SIGN = {"alpha", "beta", "gamma", "sigma_per_mL", "v0_mL", "V_unstressed_mL"}


def _cells() -> Iterator[tuple[Setting, str]]:
    """A setting ROW.COLUMN for each cell of the tables, with the path of its parameter."""
    for table, (place, parameters) in COLUMNS.items():
        for name, row in rows_of(table).items():
            for column, parameter in parameters.items():
                key, positive = f"{name}.{column}", column not in _ANY_SIGN
                setting = Setting(key, row[column], meaning=f"in {table}.csv", positive=positive)
                yield setting, f"{place.format(part_name(table, name))}.{parameter}"


_CELLS = dict(_cells())
SETTINGS = [*_CONSTANTS, *_OF_PROTOCOLS, *_CELLS]


def body_parameters(values: Mapping[str, float]) -> dict[str, float]:
    """Of the constants and the tables. Each run adds its posture, rhythm and motion."""
    parameters = {each.name: values[each.name] for each in _CONSTANTS}
    parameters["damping"] = parameters.pop("lambda")
    # The paper's mmHg, in dyn/cm^2, only ever divides the density. The body converts units exactly.
    parameters["rho"] *= magnitude("1 mmHg", "dyn/cm^2", "mmHg") / parameters.pop("mmHg")
    return parameters | {path: values[setting.name] for setting, path in _CELLS.items()}
