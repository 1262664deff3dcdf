"""The firmware's array of signals: the core's two structs, then what the firmware adds."""

from brakeguard.core.binding import ffi, lib

MAX_OBJECTS: int = lib.BG_MAX_OBJECTS
OBJECT_FIELDS = tuple(name for name, _ in ffi.typeof("bg_object_t").fields)

# The bits of the word "observing": what does not leave the board.
NO_DEMAND = 1
NO_BOOST = 2

_ADDED = (
    "brake_pressure_kpa",
    "abs_active",
    "pins",
    "lamps",
    "aebs_off",
    "faults",
    "tick",
    "now_us",
    "loop_us",
    "overruns",
    "unwired_faults",
    "observing",
)


def object_word(owner: str, number: int, field: str) -> str:
    """`owner` is "obj" for the core's objects, and "radar" for the signals of brakeguard.dbc."""
    return f"{owner}{number}_{field}"


def _objects(owner: str) -> list[str]:
    numbers = range(1, MAX_OBJECTS + 1)
    return [object_word(owner, number, field) for number in numbers for field in OBJECT_FIELDS]


def _fields(struct: str) -> tuple[str, ...]:
    names = [name for name, _ in ffi.typeof(struct).fields]
    return tuple(
        word for name in names for word in (_objects("obj") if name == "objects" else [name])
    )


INPUTS = _fields("bg_input_t")
OUTPUTS = _fields("bg_output_t")
# What the status stream shows.
STATUS = (*INPUTS, *OUTPUTS, *_ADDED)
# Where the codec keeps validity flags that come in another message than their signal.
FLAGS = tuple(f"flag{number}" for number in range(1, 9))
ALL = (*STATUS, "output_pins", "radar_says", "spare", *FLAGS)
INDEX = {name: index for index, name in enumerate(ALL)}
