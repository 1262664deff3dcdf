"""The two kinds of trouble that end a command with one line instead of a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad usage or unreadable input (exit status 2). The text names file, place and cause."""


class RigError(RuntimeError):
    """Trouble with a board, link or toolchain (exit status 4). The text says what to do."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Words an unknown name, with the nearest known one or else all of them."""
    names = list(known)
    nearest = get_close_matches(name.lower(), names, n=1, cutoff=0.5 if len(names) <= 20 else 0.0)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"
    return f"unknown {kind} {name!r}; {hint}"
