"""The two kinds of trouble that end a command with one line instead of a traceback."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

_FEW = 20
_ALIKE = 0.7


class InputError(ValueError):
    """Bad usage or unreadable input (exit status 2). The text names file, place and cause."""


class RigError(RuntimeError):
    """Trouble with a board, link, toolchain or host (exit status 4). The text says what to do."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Words an unknown name, with a known one that is near it, or else all of them if few."""
    names = list(known)
    if near := nearest(name, names):
        return f"unknown {kind} {name!r}; did you mean {near!r}?"
    choices = f"; choose from {', '.join(names)}" if 0 < len(names) <= _FEW else ""
    return f"unknown {kind} {name!r}{choices}"


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name of which `name` is a slip of the hand, or differs in its unit."""
    spelled = {each.lower(): each for each in known}
    name = name.lower()
    close = get_close_matches(name, spelled, n=1, cutoff=_ALIKE)
    if close and _edits(name, close[0]) <= max(1, len(name) // 5):
        return spelled[close[0]]
    stem = name.rpartition("_")[0]
    in_other_unit = [each for each in close if stem and each.rpartition("_")[0] == stem]
    longer = [each for each in spelled if re.match(rf"{re.escape(name)}[\W_]", each)]
    found = longer or in_other_unit
    return spelled[found[0]] if len(found) == 1 else None


def complaint(output: str) -> str:
    """The line of a tool's output that says why it failed."""
    lines = output.strip().splitlines() or ["no message"]
    errors = [line for line in lines if re.search(r"(?i)error:|\bld(\.lld)?:", line)]
    errors = errors or [line for line in lines if "error" in line.lower()]
    return (errors or lines[-1:])[0].strip()


def _edits(typed: str, meant: str) -> int:
    """How many letters were added, lost or changed. Two that changed places count once."""
    steps = SequenceMatcher(None, typed, meant).get_opcodes()
    count = sum(max(b - a, d - c) for what, a, b, c, d in steps if what != "equal")
    return count - 1 if count and sorted(typed) == sorted(meant) else count
