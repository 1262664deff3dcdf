"""The core's structs as numpy types, and a vehicle's calibration as the core takes it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from brakeguard.core import extension
from brakeguard.errors import InputError
from brakeguard.model.vehicle import Vehicle

__all__ = [
    "CHANGE",
    "SAMPLE",
    "VIEW",
    "Records",
    "calibration_fields",
    "calibration_for",
    "dtype_of",
    "ffi",
    "lib",
    "new_batch",
]

_NATIVE = extension.load()
ffi: Any = _NATIVE.ffi
lib: Any = _NATIVE.lib

Records = NDArray[np.void]


def dtype_of(ctype: Any) -> np.dtype[Any]:
    """The numpy type with the layout of a C type, given by name or as cffi's description."""
    ctype = ffi.typeof(ctype) if isinstance(ctype, str) else ctype
    if ctype.kind == "array":
        return np.dtype((dtype_of(ctype.item), (ctype.length,)))
    if ctype.kind == "struct":
        layout = {name: (dtype_of(field.type), field.offset) for name, field in ctype.fields}
        return np.dtype(
            {
                "names": list(layout),
                "formats": [dtype for dtype, _ in layout.values()],
                "offsets": [offset for _, offset in layout.values()],
                "itemsize": ffi.sizeof(ctype),
            }
        )
    name: str = ctype.cname
    return np.dtype(name.removesuffix("_t"))


SAMPLE = dtype_of("ecu_sample_t")
CHANGE = dtype_of("ecu_change_t")
VIEW = dtype_of("batch_view_t")


def calibration_fields(vehicle: Vehicle) -> dict[str, int]:
    """The fields of `bg_calibration_t`, which the core has yet to accept."""
    return {
        **vehicle.calibration,
        "bas_category": getattr(lib, f"BG_BAS_{vehicle.bas_category.upper()}"),
        "aebs_fitted": int(vehicle.aebs == "on"),
        "width_mm": round(vehicle.width_m * 1000),
        "a_threshold_n": round(vehicle.f_t_n),
    }


def calibration_for(vehicle: Vehicle) -> Any:
    """A `bg_calibration_t *` that the core has accepted."""
    fields = calibration_fields(vehicle)
    # Saturated, so that the core refuses a huge value along with any other that is out of bounds.
    saturated = {name: max(-(2**31), min(value, 2**31 - 1)) for name, value in fields.items()}
    calibration = ffi.new("bg_calibration_t *", saturated)
    bounds = ffi.new("bg_bounds_t *")
    refused = lib.bg_init(ffi.new("bg_core_t *"), calibration, bounds)
    if refused:
        name = ffi.typeof("bg_calibration_t").fields[refused - 1][0]
        raise InputError(
            f"{vehicle.origins.get(name, vehicle.name)}: {name} = {fields[name]}: "
            f"this calibration needs it from {bounds.least} to {bounds.most}"
        )
    return calibration


def new_batch(vehicle: Vehicle) -> Any:
    """A `batch_t *` with the vehicle's core, ready for tick 0."""
    batch = ffi.new("batch_t *", {"tick_us": vehicle.tick_ms * 1000})
    lib.bg_init(ffi.addressof(batch, "core"), calibration_for(vehicle), ffi.new("bg_bounds_t *"))
    return ffi.gc(batch, lib.batch_close)
