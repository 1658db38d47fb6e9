"""The structs of driver/fast_path.h that Python fills in."""

import ctypes
from ctypes import c_double, c_int64, c_void_p


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


class SplineStruct(ctypes.Structure):
    _fields_ = [
        *_fields(c_void_p, "pieces jumps"),
        *_fields(c_int64, "count capacity n_jumps cursor"),
        ("peak", c_double),
    ]


class ModelStruct(ctypes.Structure):
    _fields_ = [
        ("functions", c_void_p * 7),
        ("counts", c_int64 * 7),
        ("places", c_int64 * 4),
        ("needs", c_int64 * 3),
        ("plan", c_void_p * 7),
        ("unrolled", c_void_p * 2),
    ]


class PointStruct(ctypes.Structure):
    _fields_ = [
        *_fields(c_void_p, "model vector splines lags work"),
        ("n_histories", c_int64),
        ("instant", c_double),
    ]


class RunStruct(ctypes.Structure):
    _fields_ = [
        *_fields(c_void_p, "point active times rows"),
        *_fields(c_int64, "n_times room written"),
        *_fields(c_double, "until rtol atol max_step"),
        *_fields(c_int64, "stiff report_stiffness restart budget steps smooth_rates"),
    ]
