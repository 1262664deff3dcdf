"""The ECU as one object, for use inside someone else's simulator or test."""

import math
import warnings
import weakref
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Self, cast

import numpy as np

from brakeguard.core.binding import SAMPLE, calibration_for, ffi, lib
from brakeguard.core.fields import start_sample
from brakeguard.core.row import Row, parse_extras, parse_row
from brakeguard.core.views import threat_figures
from brakeguard.errors import InputError, RigError
from brakeguard.model.vehicle import load_vehicle
from brakeguard.spec.faults import FAULTS, fault_named
from brakeguard.targets import open_target
from brakeguard.targets.watch import Watch

if TYPE_CHECKING:
    from brakeguard.targets.hil import HilTarget

_LONGEST_STEP_S = 86_400
_NO_SPEED = "no speed_kmh has been given, so neither function can act"


class EcuWarning(UserWarning):
    """The ECU cannot act, or ignores a column that should have kept it from acting."""


@dataclass(frozen=True, slots=True)
class Outputs:
    """The output columns of the run format. The last three are None when there is no threat."""

    brake_demand_mps2: float
    boost_pressure_kpa: float
    bas_active: bool
    warning_acoustic: bool
    warning_haptic: bool
    warning_optical: bool
    failure_lamp: bool
    off_lamp: bool
    threat_range_m: float | None = None
    threat_ttc_s: float | None = None
    needed_decel_mps2: float | None = None


class Ecu:
    """An ECU with a vehicle's calibration, switched on.

    `vehicle` is a built-in name or a file, and `settings` override its keys as `--set` does.
    `target` is `core`, `firmware`, `emulator` or a board's port; close it with `with` or `close`.
    `closed_loop` says that the vehicle obeys the demand, so the firmware checks that it slows.
    """

    def __init__(
        self,
        vehicle: str | PathLike[str] = "car",
        settings: Mapping[str, object] | None = None,
        *,
        target: str = "core",
        closed_loop: bool = False,
    ) -> None:
        self._vehicle = load_vehicle(vehicle, settings)
        calibration_for(self._vehicle)
        self._closed_loop = closed_loop
        self._is_core = target == "core"
        self._opened = ExitStack()
        self._target = self._opened.enter_context(open_target(target))
        self._closer = weakref.finalize(self, self._opened.close)
        self.reset()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, RigError):
            # The target then says what it knows of the trouble, and is asked nothing more.
            self._opened.__exit__(RigError, error, error.__traceback__)
        self.close()

    @property
    def closed(self) -> bool:
        return not self._closer.alive

    def close(self) -> None:
        """Stops an emulator, or hands a board back to its own inputs."""
        self._closer()

    def reset(self) -> None:
        """Starts afresh, as a new Ecu would, without opening the target again."""
        self._watch = Watch(
            self._target, self._vehicle, open_loop=not self._closed_loop, log="nothing"
        )
        self._samples = np.zeros(1, SAMPLE)
        self._sample = ffi.from_buffer("ecu_sample_t[]", self._samples)
        self._input = self._sample[0].input
        self._reports = ffi.new("report_state_t *")
        start_sample(self._sample[0], self._reports, self._vehicle.tick_ms)
        self._input.motion_valid = 0
        self._start_s: float | None = None
        self._time_s = -math.inf
        self._update_tick = 0
        self._fault = ""
        self._hindrance = ""
        self._ignored: set[str] = set()

    def step(self, time_s: float, **columns: float | str | None) -> Outputs:
        """Ticks the ECU up to `time_s`, and applies the columns of the run format there.

        A column left out, or a vehicle signal given as None, keeps its value. Any object column
        makes the call one whole sensor report, in which a range of None means no object. Columns
        that the target does not read are ignored. Bad input raises InputError and changes nothing.
        An EcuWarning says when something starts to keep the ECU from acting.
        """
        tick = self._tick_at(time_s)
        row = parse_row(columns)
        extras, fault = {}, self._fault
        if self._is_core:
            self._warn_of_ignored(columns)
        else:
            extras = parse_extras(columns)
            if (named := columns.get("fault")) is not None:
                fault = fault_named(str(named)).name if named else ""
        self._time_s = time_s
        if self._start_s is None:
            self._start_s = time_s

        self._run_to(tick)
        self._fault = fault
        for name, value in extras.items():
            setattr(self._sample[0], name, value)
        self._apply(row, tick)
        self._run_to(tick + 1)

        before, self._hindrance = self._hindrance, self._what_hinders()
        if self._hindrance not in ("", before):
            warnings.warn(f"from {time_s:g} s, {self._hindrance}", EcuWarning, stacklevel=2)
        out = self._watch.batch.latest
        return Outputs(
            out.brake_demand_mmps2 / 1000,
            float(out.boost_pressure_kpa),
            bool(out.bas_active),
            bool(out.warning_acoustic),
            bool(out.warning_haptic),
            bool(out.warning_optical),
            bool(out.failure_lamp),
            bool(out.off_lamp),
            *threat_figures(self._watch.batch.output),
        )

    def _tick_at(self, time_s: float) -> int:
        if self.closed:
            raise InputError("this Ecu is closed")
        if not math.isfinite(time_s):
            raise InputError(f"time_s = {time_s}: not a time")
        if self._start_s is None:
            return 0
        if not 0 <= time_s - self._time_s <= _LONGEST_STEP_S:
            raise InputError(
                f"time_s = {time_s} follows {self._time_s}: time must not run backwards, "
                f"nor jump by more than {_LONGEST_STEP_S} s"
            )
        return round((time_s - self._start_s) * 1000 / self._vehicle.tick_ms)

    def _apply(self, row: Row, tick: int) -> None:
        inputs, cells, counter = row
        for name, value in inputs.items():
            setattr(self._input, name, value)
        if "speed_mmps" in inputs:
            self._input.motion_valid = 1
        if cells:
            lib.report_set_all(self._reports, cells)
        lib.report_count(self._reports, counter)
        self._update_report(tick)

    def _update_report(self, tick: int) -> None:
        self._update_tick = lib.report_update(self._reports, tick, ffi.addressof(self._input))

    def _run_to(self, end_tick: int) -> None:
        while self._update_tick < end_tick:
            self._hold_until(self._update_tick)
            self._update_report(self._update_tick)
        self._hold_until(end_tick)

    def _hold_until(self, end_tick: int) -> None:
        if self._is_core:
            lib.batch_run(self._watch.batch, self._sample, 1, end_tick, ffi.NULL)
        else:
            fault = self._fault if self._input.motion_valid else "motion_lost"
            self._watch.run(self._samples, end_tick, fault)

    def _what_hinders(self) -> str:
        outputs = self._watch.batch.latest
        if not self._sample[0].ignition:
            return "the ignition is off, so neither function can act"
        if not self._input.motion_valid:
            return _NO_SPEED
        if not outputs.faulty:
            switched_off = outputs.off_lamp and not outputs.failure_lamp
            return "the AEBS is switched off by aebs_button" if switched_off else ""
        if self._is_core:
            return "sensor_frame has stopped counting: a fault that keeps the AEBS from acting"
        faults = [FAULTS[name] for name in cast("HilTarget", self._target).detected()]
        return "; ".join(
            f"the fault {fault.name} keeps the {' and the '.join(map(str.upper, fault.lost))} "
            "from acting"
            for fault in faults
            if fault.lost
        )

    def _warn_of_ignored(self, columns: Mapping[str, float | str | None]) -> None:
        for name, usual in (("ignition", (1,)), ("aebs_button", (0,)), ("fault", ("", 0))):
            if (
                name in columns
                and columns[name] not in (None, *usual)
                and name not in self._ignored
            ):
                warnings.warn(
                    f"{name} = {columns[name]!r} is ignored: the bare core is always on and "
                    'healthy; use Ecu(target="firmware")',
                    EcuWarning,
                    stacklevel=3,
                )
                self._ignored.add(name)
