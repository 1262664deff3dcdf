"""Baselines: a target's stored outputs for a run, and the first difference from them."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from brakeguard.core.binding import CHANGE
from brakeguard.errors import InputError
from brakeguard.files import write_text
from brakeguard.model.result import Clause
from brakeguard.model.signals import OUTPUTS
from brakeguard.model.trace import Trace

FORMAT = 1

_KIND = "brakeguard baseline"
_FIELDS = CHANGE.names or ()
_COMPARED = (*OUTPUTS, "overridden", "faulty")


class Difference(NamedTuple):
    time_s: float
    signal: str
    stored: float
    replayed: float


def baseline_path(folder: Path, name: str) -> Path:
    return folder / f"{name}.baseline.json"


def write_baseline(path: Path, trace: Trace, *, inputs: Iterable[Path]) -> None:
    """One change a line, so that a review shows what moved."""
    head = {
        "format": FORMAT,
        "kind": _KIND,
        "tick_ms": trace.tick_ms,
        "ticks": trace.ticks,
        "fields": _FIELDS,
    }
    rows = ",\n".join(json.dumps(row, separators=(",", ":")) for row in trace.changes.tolist())
    write_text(path, f'{json.dumps(head)[:-1]}, "changes": [\n{rows}\n]}}\n', inputs=inputs)


def read_baseline(path: Path, start_s: float) -> Trace:
    """The stored trace, with its tick 0 at `start_s`."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] != FORMAT:
            raise ValueError(f"it has format {stored['format']}, and this release reads {FORMAT}")
        return _trace(stored, start_s)
    except FileNotFoundError:
        raise InputError(f"{path}: no such baseline; store it with --update-baseline") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from error
    except KeyError as error:
        raise InputError(f"{path}: not a usable baseline: {error} is missing") from error
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: not a usable baseline: {error}") from error


def _trace(stored: Any, start_s: float) -> Trace:
    changes = np.zeros(len(stored["changes"]), CHANGE)
    rows = [dict(zip(stored["fields"], row, strict=True)) for row in stored["changes"]]
    for name in _FIELDS:
        changes[name] = [row[name] for row in rows]
    ticks, tick_ms = int(stored["ticks"]), int(stored["tick_ms"])
    if np.any(np.diff(changes["tick"], prepend=-1, append=ticks) <= 0):
        raise ValueError("its ticks are out of order")
    return Trace(changes, ticks, tick_ms, start_s)


def first_difference(stored: Trace, replayed: Trace) -> Difference | None:
    if stored.tick_ms != replayed.tick_ms:
        return Difference(replayed.start_s, "tick_ms", stored.tick_ms, replayed.tick_ms)
    shared = min(stored.ticks, replayed.ticks)
    ticks = np.union1d(stored.changes["tick"], replayed.changes["tick"])
    ticks = ticks[ticks < shared]
    found = []
    for signal in _COMPARED:
        old, new = stored.column(signal, ticks), replayed.column(signal, ticks)
        for row in np.flatnonzero(old != new)[:1]:
            time_s = replayed.time_of(ticks[row])
            found.append(Difference(time_s, signal, float(old[row]), float(new[row])))
    if stored.ticks != replayed.ticks:
        found.append(Difference(replayed.time_of(shared), "ticks", stored.ticks, replayed.ticks))
    return min(found, key=lambda difference: difference.time_s, default=None)


def as_clause(difference: Difference | None) -> Clause:
    if difference is None:
        return Clause("baseline", "outputs equal the baseline", "pass", limit="no difference")
    time_s, signal, stored, replayed = difference
    what = f"{signal} differs at {time_s:.3f} s: {replayed:.10g}, baseline {stored:.10g}"
    return Clause("baseline", what, "fail", replayed, f"= {stored:.10g}")
