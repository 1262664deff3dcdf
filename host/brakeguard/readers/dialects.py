"""The ways in which loggers write CAN frames as text, each as patterns for a line."""

import re
from dataclasses import dataclass

from brakeguard.readers.recording import Unreadable


@dataclass(frozen=True)
class Dialect:
    """A pattern of `frames` has the groups `time` and `id`, and may have these:

    `bus`; `data`; `dlc`, or `length` in bytes; `remote` and `extended`, which are flags that are
    set when not empty; and `number`, which is of no account. With no `extended`, an identifier of
    more than `short_id` digits is one.

    Of the other lines, `errors` finds the error frames and `damaged` what should have been a frame.
    """

    name: str
    frames: tuple[re.Pattern[bytes], ...]
    errors: re.Pattern[bytes]
    damaged: re.Pattern[bytes]
    unit_s: float = 1
    base: int = 16
    short_id: int = 3
    relative: bool = False  # each time is the gap since the line before


def _pattern(text: str) -> re.Pattern[bytes]:
    """In `text`, a space stands for any, H for a hexadecimal digit, and (<name> starts a group."""
    spelt = text.replace("(<", "(?P<").replace(" ", r"[ \t]+").replace("H", "[0-9a-f]")
    return re.compile(spelt.encode(), re.IGNORECASE)


def _patterns(*texts: str) -> tuple[re.Pattern[bytes], ...]:
    return tuple(map(_pattern, texts))


_NEVER = _pattern(r"(?!)")
_ANY_TEXT = _pattern(r"^\s*[^\s#;*]")
_DATA = r"(<data>(?: HH\b){0,64})"

_STAMP = r"\s*\((?:\d{4}-\d\d-\d\d )?(<time>-?(?:\d\d:\d\d:)?\d+(?:\.\d*)?)\) (<bus>\S+) "
_CANDUMP = Dialect(
    "candump",
    _patterns(
        _STAMP + r"(<id>H{1,8})#(?:(<remote>R)\d?|(?:#H)?(<data>(?:HH){0,64}))(?:_H)?(?=\s|$)",
        _STAMP + r"(?:[RT]X \S \S )?(<id>H{1,8}) \[(<length>\d+)\](?: (<remote>remote))?" + _DATA,
    ),
    _NEVER,
    _ANY_TEXT,
)
_UNTIMED_CANDUMP = _pattern(r"(?m)^\s*[a-z]+\d* H{3,8} \[\d+\]( HH)*\s*$")

_BUSMASTER = Dialect(
    "BusMaster",
    _patterns(
        r"(<time>\d+:\d\d:\d\d:\d+) [RT]x (<bus>\d+) 0x(<id>H+) (?:s|(<extended>x))(<remote>r)?\w*"
        r" (<length>\d+)" + _DATA
    ),
    _pattern(r"\serr"),
    _ANY_TEXT,
)

_SAVVYCAN = Dialect(
    "SavvyCAN",
    _patterns(
        r"(<time>-?\d+),(?:0x)?(<id>H{1,8}),(?:false|(<extended>true)),(?:[RT]x,)?(<bus>\d+),"
        r"(<length>\d+)(<data>(?:,HH\b){0,64})"
    ),
    _NEVER,
    _pattern(r"^-?\d"),
    unit_s=1e-6,
)

_CANEDGE = Dialect(
    "CANedge CSV",
    _patterns(
        r"(<time>\d+(?:\.\d*)?);(<bus>\d+);(<id>H{1,8});(?:0|(<extended>1));\d+;(<length>\d+);"
        r"(?:[01];)+(<data>(?:HH){0,64})\s*$"
    ),
    _NEVER,
    _pattern(r"^\d"),
)

# The columns of a PCAN trace of version 2.
_TRC_COLUMNS = {
    "N": r"(<number>\d+)",
    "O": r"(<time>-?\d+(?:\.\d*)?)",
    "T": r"(?:DT|FD|FB|FE|BI|(<remote>RR))",
    "B": r"(<bus>\d+)",
    "I": r"(<id>H{1,8})",
    "d": r"[RT]x",
    "l": r"(<length>\d+)",
    "L": r"(<dlc>\d+)",
}
_TRC_1 = _pattern(
    r"\s*(<number>\d+)\) (<time>-?\d+(?:\.\d*)?) (?:(?:(<bus>\d+) )?[RT]x )?(<id>H{3,8}) (?:- )?"
    r"(<dlc>\d+)(?: (<remote>RTR))?" + _DATA
)


def recognised(start: bytes) -> Dialect | None:
    """The dialect of a file that starts so, if it is a CAN log."""
    if re.search(rb"^;\$FILEVERSION|^ *\d+\) +[\d.]+ +\w+ +\w", start, re.MULTILINE):
        return _trc(start)
    lines = start.split(b"\n")
    for dialect in (_CANDUMP, asc := _asc(start), _SAVVYCAN, _BUSMASTER, _CANEDGE):
        if dialect is _CANEDGE and b"DataBytes" not in lines[0]:
            continue
        if any(any(map(pattern.match, lines)) for pattern in dialect.frames):
            return dialect
    if _UNTIMED_CANDUMP.search(start):
        raise Unreadable("a candump log with no times; record it with candump -l, or -ta")
    return asc if re.search(rb"^base +(hex|dec)\b", start, re.MULTILINE | re.IGNORECASE) else None


def _asc(start: bytes) -> Dialect:
    decimal = bool(re.search(rb"^base +dec\b", start, re.MULTILINE | re.IGNORECASE))
    data = r"(<data>(?: \d{1,3}\b){0,64})" if decimal else _DATA
    time, identifier = r"\s*(<time>-?\d+[.,]\d+) ", r"(<id>\w+?)(<extended>x)?"
    return Dialect(
        "ASC",
        _patterns(
            rf"{time}(<bus>\d+) {identifier} [RT]x (?:(<remote>r)\b|d (<dlc>H+){data})",
            rf"{time}CANFD (<bus>\d+) [RT]x {identifier} (?:[a-z_]\w* )?[01] [01] H+"
            rf" (?:(<remote>0)\b|(<length>\d+){data})",
        ),
        _pattern(r"\sErrorFrame"),
        _pattern(r"^\s*\S+ (CANFD|\d+ \w+ [RT]x)\s"),
        base=10 if decimal else 16,
        relative=bool(re.search(rb"timestamps\s+relative", start)),
    )


def _trc(start: bytes) -> Dialect:
    frames = (_TRC_1,)
    if listed := re.search(rb"^;\$COLUMNS=([\w,]+)", start, re.MULTILINE):
        columns = [name for name in listed[1].decode().split(",") if name != "D"]
        if len(set(columns)) < len(columns) or not {"O", "I"} <= set(columns):
            raise Unreadable("its $COLUMNS must name O and I, and no column twice")
        pattern = _pattern(
            r"\s*" + " ".join(_TRC_COLUMNS.get(it, r"\S+") for it in columns) + _DATA
        )
        frames = (pattern,)
    errors = _pattern(r"^[^;]*\s(ER|Error)\s")
    damaged = _pattern(r"^[^;]*(\s(DT|FD|FB|FE|BI)|\).*\s[RT]x)\s")
    return Dialect("TRC", frames, errors, damaged, unit_s=1e-3, short_id=4)
