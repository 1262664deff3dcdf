"""The hardware boundary on a vehicle's own buses: frames as a map has them, or as a log does."""

from collections.abc import Iterator

from brakeguard.buses import Network
from brakeguard.buses.nodes import Nodes
from brakeguard.buses.scalars import FIELDS, ROLES
from brakeguard.spec import words
from brakeguard.targets.boundary import Boundary, Row, Signal, column_of

_SCALARS = {field.name: column_of(field.name) for field in FIELDS.values()}
_OBJECTS = column_of(words.object_word("obj", 1, words.OBJECT_FIELDS[0]))


class MappedBoundary(Boundary):
    def __init__(self, tick_ms: int, network: Network) -> None:
        super().__init__(tick_ms)
        self._network = network
        self._nodes = Nodes(network)
        self._sensor_frame: int | None = None
        self._report: list[Signal] = []

    def _vehicle_frames(self, row: Row) -> list[Signal]:
        values = {word: row[column] for word, column in _SCALARS.items()}
        silent = [column for column, role in ROLES.items() if role.fault in self._faults]
        frames = self._nodes.vehicle_frames(values, self.tick * self._tick_ms, silent)
        return frames + super()._vehicle_frames(row) if self._network.has_own_vehicle else frames

    def _radar_frames(self, row: Row) -> list[Signal]:
        """Few radars have a checksum, so corrupt frames are cut short."""
        if row[column_of("sensor_frame")] == self._sensor_frame:
            return []
        self._sensor_frame = row[column_of("sensor_frame")]
        if "radar_silent" in self._faults:
            return []
        if not ("radar_frozen" in self._faults and self._report):
            size = len(words.OBJECT_FIELDS)
            starts = range(_OBJECTS, _OBJECTS + size * row[column_of("object_count")], size)
            objects = [dict(zip(words.OBJECT_FIELDS, row[at:], strict=False)) for at in starts]
            self._report = self._nodes.report(objects, self._faults)
        if "radar_corrupt" in self._faults:
            return [(key, data[:-1]) for key, data in self._report]
        return self._report


class LogBoundary(Boundary):
    """`frames` has those of each tick in turn."""

    def __init__(self, tick_ms: int, frames: Iterator[list[Signal]]) -> None:
        super().__init__(tick_ms)
        self._logged = frames

    def _vehicle_frames(self, row: Row) -> list[Signal]:
        return next(self._logged)

    def _radar_frames(self, row: Row) -> list[Signal]:
        return []
