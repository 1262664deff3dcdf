"""Baselines: a target's stored outputs for a run, and what they were made with."""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from brakeguard.core.binding import CHANGE, calibration_fields
from brakeguard.errors import InputError
from brakeguard.files import write_text
from brakeguard.model.trace import Trace
from brakeguard.model.vehicle import Vehicle
from brakeguard.targets import Target

# Format 1 has no provenance.
FORMAT = 2

_KIND = "brakeguard baseline"
_SUFFIX = ".baseline.json"
_FIELDS = CHANGE.names or ()
_SHORT_HASH = 12


@dataclass(frozen=True)
class Provenance:
    """What made a trace. `core` is the hash that the target reports."""

    target: str
    vehicle: str
    core: str
    calibration: Mapping[str, int]

    @classmethod
    def of(cls, target: Target, vehicle: Vehicle) -> "Provenance":
        return cls(target.name, vehicle.name, target.core, calibration_fields(vehicle))

    def notes(self, stored: "Provenance | None", *, differs: bool) -> tuple[str, ...]:
        """What has changed since the baseline, where that may explain a difference or hide one."""
        if stored is None or not (differs or self.vehicle != stored.vehicle):
            return ()
        old, new = stored._facts(), self._facts()
        # A calibration field that an older core lacked behaves as zero.
        changed = [
            f"{name} {value} (was {old.get(name, 0)})"
            for name, value in new.items()
            if value != old.get(name, 0)
        ]
        if not changed:
            return ("target, core and calibration are those of the baseline",)
        return (f"changed since the baseline: {', '.join(changed)}",)

    def _facts(self) -> dict[str, object]:
        core = self.core[:_SHORT_HASH]
        return {"target": self.target, "vehicle": self.vehicle, "core": core, **self.calibration}


class Baseline(NamedTuple):
    trace: Trace
    provenance: Provenance | None


def baseline_path(folder: Path, name: str) -> Path:
    return folder / f"{name}{_SUFFIX}"


def unused(folder: Path, used: Collection[str]) -> list[Path]:
    """The baselines in a folder other than those of the runs with these names."""
    paths = {baseline_path(folder, name) for name in used}
    return [path for path in sorted(folder.glob(f"*{_SUFFIX}")) if path not in paths]


def write_baseline(
    path: Path, trace: Trace, provenance: Provenance, *, inputs: Iterable[Path]
) -> None:
    """One key or change a line, so that a review shows what moved."""
    head = {
        "format": FORMAT,
        "kind": _KIND,
        **asdict(provenance),
        "tick_ms": trace.tick_ms,
        "ticks": trace.ticks,
        "fields": _FIELDS,
    }
    keys = "".join(f'"{key}": {json.dumps(value)},\n' for key, value in head.items())
    rows = ",\n".join(json.dumps(row, separators=(",", ":")) for row in trace.changes.tolist())
    write_text(path, f'{{{keys}"changes": [\n{rows}\n]}}\n', inputs=inputs)


def read_baseline(path: Path, start_s: float) -> Baseline:
    """The stored trace has its tick 0 at `start_s`."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] not in range(1, FORMAT + 1):
            raise ValueError(
                f"it has format {stored['format']}, and this release reads up to {FORMAT}"
            )
        return Baseline(_trace(stored, start_s), _provenance(stored))
    except FileNotFoundError:
        raise InputError(f"{path}: no such baseline; store it with --update-baseline") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from error
    except KeyError as error:
        raise InputError(f"{path}: not a usable baseline: {error} is missing") from error
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: not a usable baseline: {error}") from error


def _provenance(stored: Any) -> Provenance | None:
    if stored["format"] == 1:
        return None
    target, vehicle, core = (str(stored[key]) for key in ("target", "vehicle", "core"))
    return Provenance(target, vehicle, core, dict(stored["calibration"]))


def _trace(stored: Any, start_s: float) -> Trace:
    changes = np.zeros(len(stored["changes"]), CHANGE)
    rows = [dict(zip(stored["fields"], row, strict=True)) for row in stored["changes"]]
    for name in _FIELDS:
        changes[name] = [row[name] for row in rows]
    ticks, tick_ms = int(stored["ticks"]), int(stored["tick_ms"])
    if np.any(np.diff(changes["tick"], prepend=-1, append=ticks) <= 0):
        raise ValueError("its ticks are out of order")
    return Trace(changes, ticks, tick_ms, start_s)
