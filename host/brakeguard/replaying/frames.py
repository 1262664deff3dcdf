"""`replay --frames`: a log's raw frames go to the target, whose own codec decodes them."""

import hashlib
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from brakeguard.buses import Network
from brakeguard.buses.codec import Codec
from brakeguard.buses.log import FrameLog, frame_log
from brakeguard.buses.scalars import FIELDS
from brakeguard.buses.traffic import Expected, counts_in
from brakeguard.core.binding import SAMPLE, Records
from brakeguard.core.fields import OBJECTS, UNKNOWN
from brakeguard.errors import InputError, RigError
from brakeguard.jobs import progress
from brakeguard.model.run import Channel, Floats, Run
from brakeguard.model.signals import MAX_OBJECTS, object_column
from brakeguard.model.trace import Trace
from brakeguard.model.vehicle import Vehicle
from brakeguard.readers import Reading
from brakeguard.readers.formats import run_name
from brakeguard.spec import words
from brakeguard.spec.faults import SUPERVISION_MS, names_in
from brakeguard.spec.protocol import BATCH_TICKS
from brakeguard.targets import Target
from brakeguard.targets.hil import HilTarget
from brakeguard.targets.mapped import LogBoundary

# The words that a codec may write, and the faults.
_KEPT = (*words.INPUTS, "brake_pressure_kpa", "abs_active", "faults")
_COLUMN = {name: column for column, name in enumerate(_KEPT)}
_OWN_COLUMNS = (
    "speed_kmh",
    "decel_mps2",
    "yaw_rate_dps",
    "accelerator_pct",
    "steering_deg",
    "indicator",
    "abs_active",
)
_DECODED = "decoded from the raw frames by the firmware's codec"

Row = Sequence[int]


@dataclass(frozen=True)
class Heard:
    """What a target decoded, as a run, and what it did. The trace starts with the run's speed."""

    run: Run
    trace: Trace
    bad_frames: int


@dataclass(frozen=True)
class _Outcome:
    """`rows` has the words _KEPT from each of `ticks` on."""

    ticks: NDArray[np.int64]
    rows: NDArray[np.int32]
    changes: Records
    traffic: bytes
    assumptions: tuple[str, ...] = ()

    def __getitem__(self, word: str) -> NDArray[np.int32]:
        return self.rows[:, _COLUMN[word]]


def hear(path: Path, reading: Reading, network: Network, vehicle: Vehicle, target: Target) -> Heard:
    log = frame_log(path, reading, network, vehicle.tick_ms)
    vehicle = network.fitted(vehicle)
    if isinstance(target, HilTarget):
        outcome = _on_firmware(path, log, network, vehicle, target)
    else:
        outcome = _on_core(log, network, vehicle, target)

    expected = Expected.of(network.table)
    counts = counts_in(outcome.traffic)
    notes = [*log.notes, *expected.troubles(counts)]
    if not (moving := outcome["motion_valid"] != 0).any():
        if network.has_own_vehicle:
            notes.append("name its signal in a map, as speed_kmh")
        raise InputError("; ".join([f"{path}: no frame gave the firmware a speed", *notes]))
    if faults := names_in(int(np.bitwise_or.reduce(outcome["faults"]))):
        notes.append(f"faults: {', '.join(faults)}")
    columns = [it for it in expected.columns if it and it not in expected.unheard(counts)]
    if network.has_own_vehicle:
        columns += _OWN_COLUMNS

    first = int(outcome.ticks[moving.argmax()])
    time_s = log.start_s + outcome.ticks * vehicle.tick_ms / 1000
    with path.open("rb") as stream:
        sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
    run = Run(
        run_name(path),
        {**_scalars(outcome, time_s, columns), **_objects(outcome, time_s)},
        path=path,
        sha256=sha256,
        notes=(_DECODED, *network.absences(), *notes, *outcome.assumptions),
    )
    changes = outcome.changes[
        max(np.searchsorted(outcome.changes["tick"], first, "right") - 1, 0) :
    ]
    changes["tick"] = np.maximum(changes["tick"] - first, 0)
    trace = Trace(
        changes, log.end_tick - first, vehicle.tick_ms, target=target.name, core=target.core
    )
    return Heard(run, trace, sum(counts.bad_frames))


def _on_firmware(
    path: Path, log: FrameLog, network: Network, vehicle: Vehicle, target: HilTarget
) -> _Outcome:
    """The values come back through the status stream."""
    boundary = LogBoundary(vehicle.tick_ms, log.by_tick())
    assumptions = target.start_on(vehicle, network, boundary, open_loop=True)
    wires = np.zeros(1, SAMPLE)
    wires["ignition"] = 1
    changes = [target.run(wires, 1)]
    stream = target.device.watch()
    kept = itemgetter(*_KEPT)

    def rows() -> Iterator[Row]:
        yield [0] * len(_KEPT)  # the stream begins after tick 0
        with progress() as show:
            for start in range(1, log.end_tick, BATCH_TICKS):
                show(f"{path}: {start / log.end_tick:.0%} replayed")
                end = min(start + BATCH_TICKS, log.end_tick)
                changes.append(target.run(wires, end))
                due = end - start
                while due > 0:
                    if not (statuses := stream.poll()) and not (statuses := stream.poll()):
                        raise RigError(f"{target.name}: its status stream has lost samples")
                    due -= len(statuses)
                    yield from map(kept, statuses)

    ticks, table = _changing(rows(), log.end_tick)
    traffic = target.device.traffic().decoded
    return _Outcome(ticks, table, np.concatenate(changes), traffic, assumptions)


def _on_core(log: FrameLog, network: Network, vehicle: Vehicle, target: Target) -> _Outcome:
    """With no firmware around it, the core has only the codec's word on what is valid."""
    codec = Codec(network.table)
    places = np.array([words.INDEX[name] for name in _KEPT])
    period = max(SUPERVISION_MS // vehicle.tick_ms, 1)

    def rows() -> Iterator[Row]:
        row: Row = codec.words[places].tolist()
        for tick, frames in enumerate(log.by_tick()):
            if frames:
                codec.receive(*frames)
            if tick % period == 0:
                codec.words[words.INDEX["faults"]] = codec.age(period * vehicle.tick_ms)
            if frames or tick % period == 0:
                row = codec.words[places].tolist()
            yield row

    ticks, table = _changing(rows(), log.end_tick)
    samples = np.zeros(len(ticks), SAMPLE)
    samples["tick"] = ticks
    inputs = np.ascontiguousarray(table[:, : len(words.INPUTS)])
    samples["input"] = inputs.view(SAMPLE["input"])[:, 0]
    for name in ("bas_enabled", "aebs_enabled", "pedal_valid"):
        samples["input"][name] = 1
    assumptions = target.start(vehicle, open_loop=True)
    changes = target.run(samples, log.end_tick)
    # As in the firmware, a sender that has yet to speak is no fault until its time is out.
    first_symptom = ticks[table[:, _COLUMN["faults"]] != 0].min(initial=log.end_tick)
    spoken = (inputs[:, _COLUMN["motion_valid"]] & inputs[:, _COLUMN["controls_valid"]]) != 0
    if network.has_objects:
        spoken &= inputs[:, _COLUMN["sensor_valid"]] != 0
    if (ready := ticks[spoken].min(initial=log.end_tick)) <= first_symptom:
        changes = changes[changes["tick"] >= ready]
        changes = changes[1:] if len(changes) and not any(changes[0].item()[1:]) else changes
    return _Outcome(ticks, table, changes, codec.traffic(), assumptions)


def _changing(rows: Iterator[Row], count: int) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The ticks at which the row changes, and the last, with their rows."""
    ticks, table = array("q"), array("i")
    latest: Row = ()
    for tick, row in enumerate(rows):
        if row != latest or tick == count - 1:
            ticks.append(tick)
            table.extend(latest := row)
    return np.array(ticks), np.array(table).reshape(len(ticks), -1)


def _scalars(outcome: _Outcome, time_s: Floats, columns: Sequence[str]) -> dict[str, Channel]:
    channels = {}
    for column in columns:
        values = outcome[FIELDS[column].name]
        known = (outcome["motion_valid"] != 0) & (values != UNKNOWN)
        if column == "road_grip":
            known &= values != 0
        if known.any():
            channels[column] = Channel(time_s[known], values[known] / FIELDS[column].scale)
    return channels


def _objects(outcome: _Outcome, time_s: Floats) -> dict[str, Channel]:
    """A row for each report, and one at the end."""
    rows = np.flatnonzero(np.diff(outcome["sensor_frame"], prepend=0))
    if not len(rows):
        return {}
    rows = np.union1d(rows, [len(time_s) - 1])
    time_s, counts = time_s[rows], outcome["object_count"][rows]
    channels = {
        "sensor_frame": Channel(time_s, np.asarray(outcome["sensor_frame"][rows] - 1, np.float64))
    }
    for number in range(1, min(max(counts.max(), 1), MAX_OBJECTS) + 1):
        for field in OBJECTS:
            values = outcome[words.object_word("obj", number, field.name)][rows]
            known = (counts >= number) & ((values != UNKNOWN) | (field.neutral != UNKNOWN))
            column = object_column(number, field.signal.name)
            channels[column] = Channel(time_s, np.where(known, values / field.scale, np.nan))
    return channels
