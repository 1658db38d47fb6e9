"""What Python and the C of runtime.h share."""

import ctypes
from collections.abc import Iterator
from ctypes import c_double, c_int64, c_void_p
from enum import IntEnum

from ..layout import PIECE, SIGNAL_SIZE


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


class SplineStruct(ctypes.Structure):
    _fields_ = [
        *_fields(c_void_p, "pieces jumps"),
        *_fields(c_int64, "count capacity n_jumps cursor"),
        *_fields(c_double, "peak floor"),
    ]


class PlanStruct(ctypes.Structure):
    _fields_ = _fields(c_void_p, "pattern targets v r rows columns lu")


class ModelStruct(ctypes.Structure):
    _fields_ = [
        *_fields(
            c_void_p, "rates jacobian zero_crossings next_modes conditions lags sources memory changes risks"
        ),
        *_fields(
            c_int64,
            "n_states n_implicit n_modes n_zero_crossings n_conditions n_memory n_changes n_inputs n_delays",
        ),
        *_fields(c_int64, "at_modes at_signals at_segments at_scales"),
        *_fields(c_int64, "lags_move zero_crossings_read_signals sources_read_signals"),
        ("plan", PlanStruct),
        *_fields(c_void_p, "factorize substitute"),
    ]


class PointStruct(ctypes.Structure):
    _fields_ = [
        *_fields(c_void_p, "model vector splines lags work"),
        ("n_histories", c_int64),
        ("instant", c_double),
    ]


class EventsStruct(ctypes.Structure):
    _fields_ = [
        *_fields(c_void_p, "only_assigns owners slots fired_at triggers rows"),
        *_fields(c_int64, "n_triggers room logged"),
    ]


class RunStruct(ctypes.Structure):
    _fields_ = [
        *_fields(c_void_p, "point events active peaks errors times rows"),
        *_fields(c_int64, "n_times room written"),
        *_fields(c_double, "until rtol atol max_step"),
        *_fields(c_int64, "stiff report_stiffness restart budget steps smooth_rates"),
        ("multistep", c_void_p),
    ]


class BatchStruct(ctypes.Structure):
    _fields_ = [
        *_fields(
            c_void_p, "run is_stopped rates zero_crossings outputs vectors active peaks errors kept outcomes"
        ),
        *_fields(c_int64, "n_members size n_outputs stride has_stiff_method"),
    ]


class Stop(IntEnum):
    """Why a stepper handed back."""

    REACHED = 0
    EVENT = 1
    PAUSED = 2
    ROWS_FULL = 3
    HISTORY_FULL = 4
    STIFF = 5
    FAILED = 6


class Outcome(IntEnum):
    """Where a member of a batch stands."""

    NEEDS_PYTHON = 0
    READY = 1
    FINISHED = 2
    NEEDS_STIFF_METHOD = 3


def checks_in_c() -> Iterator[str]:
    """Declarations that do not compile unless each size, offset and constant here is the same in the C."""
    values = {"PIECE": PIECE, "SIGNAL": SIGNAL_SIZE} | {each.name: each.value for each in (*Stop, *Outcome)}
    for struct in (SplineStruct, PlanStruct, ModelStruct, PointStruct, EventsStruct, RunStruct, BatchStruct):
        name = f"struct {struct.__name__.removesuffix('Struct').lower()}"
        values[f"sizeof({name})"] = ctypes.sizeof(struct)
        for field, *_ in struct._fields_:
            values[f"offsetof({name}, {field})"] = getattr(struct, field).offset
    for each, value in values.items():
        yield f'_Static_assert({each} == {value}, "{each} differs in structs.py");'
