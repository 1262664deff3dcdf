"""Writes the firmware's `tables` module, and a vehicle's calibration block.

Offsets and sizes come from the core's header, and all else from its one home in this package.
`make tables` writes firmware/tables.py anew.
"""

import hashlib
import struct
from collections.abc import Iterable
from functools import cache

from brakeguard.core.binding import calibration_for, ffi, lib
from brakeguard.core.fields import UNKNOWN
from brakeguard.model.vehicle import Vehicle
from brakeguard.spec import faults, messages, protocol, protocol1, wiring, words
from brakeguard.spec.faults import AEBS, BAS, BITS, FAULTS
from brakeguard.spec.own_codec import own_table

_HEADING = (
    '"""What firmware and host agree on. Generated from host/brakeguard/spec by `make tables`."""'
)
_DESK_SPEED_MMPS = 22_222
_FUNCTIONS = {BAS: 1, AEBS: 2}
_SETTINGS = ("tick_ms", "functions", "off_presses", "off_max_speed_mmps", "off_timeout_ms")
_RAMPS = ("release_mmps2_per_ms", "bas_fall_kpa_per_ms")
_BOUNDED = (
    *("pedal_force_n", "pedal_travel_um", "speed_mmps", "decel_mmps2", "yaw_rate_mdps"),
    *("accelerator_pct", "steering_deg"),
)
# The constants that the firmware takes from each module as they are.
_SHARED = {
    faults: (
        "SUPERVISION_MS",
        "LAMP_CHECK_MS",
        "HEAL_MS",
        "STUCK_MS",
        "VEHICLE_TIMEOUT_MS",
        "RADAR_TIMEOUT_MS",
        "BUTTON_STUCK_MS",
        "CALIBRATION_CHECK_MS",
        "STANDSTILL_MS",
        "INITIALISING_MS",
        "INITIALISING_ABOVE_MMPS",
    ),
    protocol: (
        "PROTOCOL",
        "FLAG",
        "ESCAPE",
        "ESCAPE_BIT",
        "RECORD_BYTES",
        "FRAME_RECORD_BYTES",
        "EXTENDED",
        "RUN_HEADER_BYTES",
        "RUN_REPLY_BYTES",
        "BATCH_TICKS",
        "REQUEST_BYTES",
        "REPLY_BYTES",
        "POLL_BYTES",
        "HIL_TIMEOUT_MS",
        "STATUS_LAST",
        "STATUS_MORE",
        "STATUS_END",
        "MEMORY_FORMAT",
        "MEMORY_BYTES",
    ),
    wiring: (
        "ADC_FULL",
        "ADC_ZERO",
        "ADC_STEP",
        "ADC_OPEN",
        "ADC_SHORT",
        "TRAVEL_STEP_UM",
        "PRESSURE_STEP_KPA",
        "RING_HEAD",
        "RING_TAIL",
        "RING_OVERFLOWED",
        "RING_COUNTS",
        "RING_SLOTS_AT",
        "RING_SLOTS",
        "SLOT_LENGTH",
        "SLOT_BUS",
        "SLOT_DATA",
        "SLOT_BYTES",
        "MAX_BOOST_KPA",
        "WARNING_LAMP_CHECK",
        "CLOCK_MASK",
    ),
}


def calibration_block(vehicle: Vehicle) -> bytes:
    """The firmware's settings, the core's checked calibration, and their CRC."""
    settings = {
        "tick_ms": vehicle.tick_ms,
        "functions": sum(_FUNCTIONS[function] for function in faults.fitted(vehicle)),
        "off_presses": vehicle.off_presses,
        "off_max_speed_mmps": round(vehicle.off_max_speed_kmh / 3.6 * 1000),
        "off_timeout_ms": vehicle.off_timeout_s * 1000,
    }
    calibration = calibration_for(vehicle)
    values = [settings[name] for name in _SETTINGS]
    values += [getattr(calibration, name) for name, _ in ffi.typeof("bg_calibration_t").fields]
    return protocol.sealed(struct.pack(f"<{len(values)}i", *values))


@cache
def constants() -> dict[str, int]:
    """The module's integers. INTERFACE is a hash of all that host and firmware must agree on."""
    found = {**_signal_constants(), **_fault_constants(), **_codec_constants()}
    for module, names in _SHARED.items():
        found |= {name: getattr(module, name) for name in names}
    enums = (protocol.Ask, protocol.Reply, protocol.Refused, protocol.Start, protocol.Tag)
    for enum in (*enums, protocol.Saving, protocol.Trouble, wiring.Pin, wiring.Out):
        found |= {f"{enum.__name__.upper()}_{item.name}": int(item) for item in enum}
    calibration_fields = [name for name, _ in ffi.typeof("bg_calibration_t").fields]
    digest = hashlib.sha256(repr((found, _sequences(), calibration_fields)).encode()).digest()
    # The core's state is private to it. It holds no pointers, so its size is the same on a board.
    return found | {
        "CORE_WORDS": -(-ffi.sizeof("bg_core_t") // 4),
        "INTERFACE": int.from_bytes(digest[:4], "little") >> 2,
    }


def source(*, with_constants: bool = True) -> str:
    """A board needs no constants, since its modules are compiled with their values in place."""
    lines = [_HEADING, "from array import array"]
    if with_constants:
        lines += ["from typing import Any"]
        lines += [f"{name} = {value}" for name, value in constants().items()]
    # They are only read, but a viper pointer has one type for bytes and bytearray.
    lines += [f"{name}: Any = {value}" for name, value in _sequences().items()]
    return "\n".join(lines) + "\n"


def _signal_constants() -> dict[str, int]:
    settings_bytes = 4 * len(_SETTINGS)
    return {
        **{name.upper(): index for name, index in words.INDEX.items()},
        **{f"SETTING_{name.upper()}": 4 * index for index, name in enumerate(_SETTINGS)},
        **{f"FUNCTION_{name.upper()}": bit for name, bit in _FUNCTIONS.items()},
        "OUTPUTS": len(words.INPUTS),
        "OUTPUTS_END": len(words.INPUTS) + len(words.OUTPUTS),
        "STATUS_WORDS": len(words.STATUS),
        "SIGNAL_WORDS": lib.BG_WORDS,
        "SETTINGS_BYTES": settings_bytes,
        "CALIBRATION_BYTES": settings_bytes + ffi.sizeof("bg_calibration_t") + 2,
        "UNKNOWN": UNKNOWN,
        **{f"MAX_{word.upper()}": getattr(lib, f"BG_MAX_{word.upper()}") for word in _BOUNDED},
        **{
            f"SETTING_{name.upper()}": settings_bytes + ffi.offsetof("bg_calibration_t", name)
            for name in _RAMPS
        },
        "RESTLESS_WORDS": len(protocol.RESTLESS),
        "V1_INTERFACE": protocol1.INTERFACE,
        "V1_CALIBRATION_CONTENT_BYTES": protocol1.CALIBRATION_CONTENT_BYTES,
        "V1_STATUS_WORDS": len(protocol1.STATUS),
    }


def _mask(chosen: Iterable[faults.Fault]) -> int:
    return sum(BITS[fault.name] for fault in chosen)


def _fault_constants() -> dict[str, int]:
    table = FAULTS.values()
    return {
        **{f"FAULT_{name.upper()}": bit for name, bit in BITS.items()},
        "FAULT_COUNT": len(FAULTS),
        "BAS_FAULTS": _mask(fault for fault in table if BAS in fault.lost),
        "AEBS_FAULTS": _mask(fault for fault in table if AEBS in fault.lost),
        "PEDAL_FAULTS": _mask(fault for fault in table if fault.lost == (BAS,)),
        "PRESSURE_FAULTS": _mask(fault for fault in table if fault.name.startswith("pressure")),
        "HELD_FAULTS": _mask(fault for fault in table if fault.held),
    }


def _codec_constants() -> dict[str, int]:
    return {
        **{name: getattr(lib, name) for name in dir(lib) if name.startswith("CALL_")},
        "RECEIVER_BYTES": ffi.sizeof("bg_receiver_t"),
        "SIGHTING_BYTES": ffi.sizeof("bg_sighting_t"),
        "SLOTS_AT": ffi.offsetof("bg_table_t", "listing", "slots"),
        "TRAFFIC_AT": ffi.offsetof("bg_receiver_t", "traffic"),
        "TRAFFIC_BYTES": ffi.sizeof("bg_traffic_t"),
        "SENDER_BYTES": ffi.sizeof("bg_sender_t"),
        "OUTBOX_AT": ffi.offsetof("bg_sender_t", "outbox"),
        "NO_BOOST": words.NO_BOOST,
    }


def _sequences() -> dict[str, str]:
    return {
        "NEEDS_ESCAPE": repr(bytes(byte in protocol.ESCAPED for byte in range(256))),
        "STANDARD_SCALES": _array(wiring.scales({})),
        "RESTLESS": repr(bytes(words.INDEX[name] for name in protocol.RESTLESS)),
        "V1_STATUS": repr(bytes(words.INDEX[name] for name in protocol1.STATUS)),
        "V1_IDENTITY": repr(b'{"protocol":1,"interface":%d' % protocol1.INTERFACE),
        "OWN_TABLE": repr(own_table().encoded()),
        "DESK_FRAMES": repr(_desk_frames()),
        "CONFIRM_MS": _array(fault.confirm_ms for fault in FAULTS.values()),
        "RELEVANT_FAULTS": _array(_relevant(bits) for bits in range(1 << len(_FUNCTIONS))),
    }


def _array(values: Iterable[int]) -> str:
    return f'array("i", {list(values)})'


def _desk_frames() -> tuple[tuple[int, bytes], ...]:
    """A steady speed on an empty road: each message twice, so that its counter moves."""
    values = {"speed_mmps": _DESK_SPEED_MMPS}
    return tuple(
        (message.id, message.pack([values.get(it.word, 0) for it in message.fields], counter))
        for counter in range(2)
        for message in (messages.MOTION, messages.CONTROLS, messages.REPORT)
    )


def _relevant(function_bits: int) -> int:
    functions = tuple(name for name, bit in _FUNCTIONS.items() if function_bits & bit)
    return _mask(fault for fault in FAULTS.values() if fault.concerns(functions))


if __name__ == "__main__":
    print(source(), end="")
