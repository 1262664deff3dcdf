"""What a board needs to be on a vehicle's buses, and the options that choose it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike, fspath

from brakeguard.buses.decoding import Decoding
from brakeguard.buses.lists import ObjectSensor
from brakeguard.buses.scalars import ROLES
from brakeguard.buses.sending import Demand
from brakeguard.model.vehicle import Vehicle
from brakeguard.readers import Reading
from brakeguard.spec import own_codec
from brakeguard.spec.can import CanBus
from brakeguard.spec.codec import BENCH_BUS, Table
from brakeguard.spec.protocol import SECOND_BUS


@dataclass(frozen=True)
class BusOptions:
    """--map, --dbc, --listen-only and --send-brake-demand."""

    maps: tuple[str, ...] = ()
    dbc: tuple[str, ...] = ()
    listen_only: bool = False
    send_demand: bool = False

    @classmethod
    def of(cls, reading: Reading) -> "BusOptions":
        maps = [reading.map] if isinstance(reading.map, str | PathLike) else reading.map or ()
        return cls(tuple(fspath(each) for each in maps), reading.dbc)


@dataclass(frozen=True)
class Network:
    """`notes` are for whoever flashes it, a line each."""

    table: Table
    buses: Mapping[str, CanBus]  # by their names in the maps, in the order of the controllers
    notes: tuple[str, ...] = ()
    scalars: Mapping[str, Decoding] = field(default_factory=dict)
    sensor: ObjectSensor | None = None
    demand: Demand | None = None
    has_objects: bool = True
    has_pedal: bool = True
    withholds_demand: bool = False

    @property
    def has_own_vehicle(self) -> bool:
        """Whether the vehicle speaks brakeguard.dbc."""
        return "speed_kmh" not in self.scalars

    def absences(self) -> Iterator[str]:
        """What is off for lack of a signal."""
        if not self.has_objects:
            yield "no objects in the map, so the AEBS is off"
        if not self.has_pedal:
            yield "no brake pedal sensors, so brake assist is off"
        if self.has_own_vehicle:
            return
        for column, role in ROLES.items():
            if role.without and column not in self.scalars:
                yield f"no {column} in the map, so {role.without}"

    def fitted(self, vehicle: Vehicle) -> Vehicle:
        """The vehicle without the functions whose signals are absent."""
        return replace(
            vehicle,
            aebs=vehicle.aebs if self.has_objects else "off",
            bas_category=vehicle.bas_category if self.has_pedal else "none",
        )

    def number_of(self, bus: str) -> int:
        return list(self.buses).index(bus) if bus in self.buses else 0

    def summary(self, bitrates: Sequence[int]) -> Iterator[str]:
        """A line for each bus."""
        for number, (name, bitrate) in enumerate(zip(self.buses, bitrates, strict=True)):
            heard = ", ".join(it.name for it in self.table.received if it.is_on(number))
            sent = ", ".join(it.name for it in self.table.sent if it.key // SECOND_BUS == number)
            title = f"CAN bus {number + 1} ({name})" if name else f"CAN bus {number + 1}"
            yield (
                f"{title}, {bitrate / 1000:g} kbit/s: "
                f"receives {heard or 'nothing'}; sends {sent or 'nothing'}"
            )

    def bench_table(self) -> Table:
        """The HIL bench reads the ECU's state from its own messages, so it adds those left out."""
        names = {message.name for message in self.table.sent}
        own = [own_codec.status(), *([] if self.demand else [own_codec.demand()])]
        added = [
            replace(it, key=it.key + BENCH_BUS * SECOND_BUS) for it in own if it.name not in names
        ]
        return replace(self.table, sent=(*self.table.sent, *added))
