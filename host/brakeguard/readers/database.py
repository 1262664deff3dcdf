"""DBC files, through cantools, and what they say of values that are no measurements."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brakeguard.errors import InputError
from brakeguard.model.run import Floats
from brakeguard.readers import labels, streams, units
from brakeguard.readers.recording import Request, Unreadable, listed, needing

# The statements that bear on decoding, each with the identifier of its message if it has one.
_ATTRIBUTE = r'"(?:VFrameFormat|ProtocolType|GenMsgCycleTime|System(?:Signal|Message)LongSymbol)"'
_STATEMENT = re.compile(
    r"^[ \t]*(?:(?P<signal>SG_ .*)|(?P<head>BO_ +(?P<number>\d+).*)"
    rf"|(?:VAL_|SIG_VALTYPE_|SG_MUL_VAL_|BA_ +{_ATTRIBUTE} +(?:BO|SG)_) +(?P<owner>\d+)[^;\n]*"
    r"(?:\n[ \t]*-?\d+ +\"[^;\n]*)*"
    rf"|(?:BA_DEF_|BA_DEF_DEF_|BA_) +(?:BO_ +|SG_ +)?{_ATTRIBUTE}[^;\n]*)",
    re.MULTILINE,
)
_NAME_WITH_DIGIT = re.compile(
    r"^((?:SG_|(?:BO|VAL|SIG_VALTYPE|SG_MUL_VAL)_ +\d+) +)(?=\d\w*[^\d\s])"
)
_STAND_IN = "digit__"  # put before a name that starts with a digit, which cantools refuses
_EXTENDED = 1 << 31

_NULL_ADDRESS = 0xFE  # what a J1939 database has for "any sender"
_COMMON_FORMATS = (0xF0, 0xFD, 0xFE)  # of the groups that J1939 itself defines
_PROPRIETARY_FORMATS = (0xEF, 0xFF)
_END_CODES = 16
_SATURATED = re.compile(
    r"\d|>|<|max|min|full|more|above|over|greater|less|below|wot", re.IGNORECASE
)


@dataclass(frozen=True)
class Database:
    """cantools' messages. `note` says what was wrong with the file, if anything was."""

    messages: Sequence[Any]
    note: str = ""


def load_database(path: Path) -> Database:
    """Of a file with faults, the messages and signals that have none."""
    with needing("cantools", "a DBC file"):
        import cantools  # noqa: F401

    logging.getLogger("cantools").setLevel(logging.ERROR)
    try:
        text = "".join(streams.lines(Request(path)))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from error
    except (Unreadable, EOFError) as error:
        raise InputError(f"{path}: not a valid DBC file: {error}") from error
    try:
        database = Database(_parsed(text))
    except ValueError as error:
        database = _salvaged(text, path.name, str(error))
        if not database.messages:
            raise InputError(f"{path}: not a valid DBC file: {str(error)[:200]!r}") from error
    if re.search(r'^\s*BA_(DEF_DEF_)? +"ProtocolType" +"J1939"', text, re.MULTILINE):
        for message in database.messages:
            message.protocol = "j1939"
    return database


def is_j1939(message: Any) -> bool:
    """As the database says, or as an identifier of J1939's own shows."""
    identifier: int = message.frame_id
    return bool(message.is_extended_frame) and (
        message.protocol == "j1939"
        or identifier & 0xFF == _NULL_ADDRESS
        or identifier >> 16 & 0x3FF in _COMMON_FORMATS
    )


def parameter_group(identifier: int) -> int:
    """A J1939 identifier without its priority, its sender and, if it has one, its receiver."""
    group = identifier >> 8 & 0x3FFFF
    return group if group >> 8 & 0xFF >= 240 else group & 0x3FF00


def has_no_value(message: Any, signal: Any, raw: Floats) -> NDArray[np.bool_]:
    """Which raw values are codes: those that J1939 reserves, and named ones at a scale's end.

    Other labels are left to `labels.meaning`, since they depend on the column.
    """
    bits: int = signal.length
    choices = {code: str(label) for code, label in (signal.choices or {}).items()}
    has_unit = not units.is_blank(signal.unit or "")
    codes = np.zeros(len(raw), bool)
    if signal.is_float:
        return codes
    if has_unit and bits >= 8 and len(choices) <= _END_CODES:
        top = 2 ** (bits - signal.is_signed)
        for code, label in choices.items():
            at_end = code >= top - _END_CODES or (signal.is_signed and code < _END_CODES - top)
            if at_end and not _SATURATED.search(label):
                codes |= raw == code
    if is_j1939(message) and not signal.is_signed:
        whole_range = not has_unit and signal.scale == 1 and signal.maximum == 2**bits - 1
        if bits >= 8 and not whole_range:  # a counter or an address has no such codes
            codes |= raw >= 251 << bits - 8
        elif 2 <= bits < 8 and message.frame_id >> 16 & 0xFF not in _PROPRIETARY_FORMATS:
            states = [code for code, label in choices.items() if not labels.means_no_value(label)]
            codes |= (raw >= 2**bits - 2) & ~np.isin(raw, states)
    return codes


def _parsed(text: str) -> list[Any]:
    import cantools

    try:
        database: Any = cantools.database.load_string(text, "dbc", strict=False)
    except MemoryError:
        raise
    except Exception as error:  # cantools answers some faults with any exception at all
        raise ValueError(str(error)) from error
    for signal in (signal for message in database.messages for signal in message.signals):
        if signal.is_signed and signal.choices:  # a table may give a negative value by its bits
            half = 1 << signal.length - 1
            signal.choices = {
                (it + half) % (2 * half) - half: v for it, v in signal.choices.items()
            }
    return list(database.messages)


def _salvaged(text: str, name: str, fault: str) -> Database:
    """Reads each message by itself, so that a fault takes no other with it."""
    shared: list[str] = []
    own: dict[int, list[str]] = defaultdict(list)
    number = -1
    for found in _STATEMENT.finditer(text):
        statement = _NAME_WITH_DIGIT.sub(rf"\1{_STAND_IN}", found[0].strip())
        number = int(found["number"] or number)
        if found["head"] or found["signal"]:
            own[number].append(statement)
        elif found["owner"]:
            own[int(found["owner"])].append(statement + ";")
        else:
            shared = _added(shared, [statement + ";"], [])
    messages: list[Any] = []
    lost: list[str] = []
    for number, statements in own.items():
        statements.sort(key=lambda it: not it.startswith(("BO_", "SG_ ")))
        if not statements[0].startswith("BO_"):
            continue
        if 0x7FF < number < _EXTENDED:  # too long for 11 bits, but without the flag that says so
            flagged = str(number | _EXTENDED)
            statements = [re.sub(rf"\b{number}\b", flagged, it, count=1) for it in statements]
        messages += _parsed(_text(_added(shared, statements, lost)))
    for each in (*messages, *(signal for message in messages for signal in message.signals)):
        each.name = each.name.removeprefix(_STAND_IN)
    lost_names = [" ".join(statement.split()[:3]) for statement in lost]
    outcome = (
        f"left out: {listed(lost_names, 4)}" if lost else "its messages were read all the same"
    )
    line = re.search(r"line \d+", fault)
    first = f"the first in {line[0]}" if line else f"such as {fault[:100]!r}"
    return Database(messages, f"{name} has faults, {first}; {outcome}")


def _added(sound: list[str], statements: list[str], lost: list[str]) -> list[str]:
    """`sound`, and those of `statements` that cantools takes with them. The rest join `lost`."""
    with suppress(ValueError):
        _parsed(_text([*sound, *statements]))
        return [*sound, *statements]
    if len(statements) == 1:
        lost += statements
        return sound
    half = len(statements) // 2
    return _added(_added(sound, statements[:half], lost), statements[half:], lost)


def _text(statements: list[str]) -> str:
    return "\n".join(['VERSION ""', *statements]) + "\n"
