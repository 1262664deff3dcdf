"""Compiling maps and their DBC files into all that a board needs to be on a vehicle's buses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from os import PathLike, fspath

from brakeguard.buses.decoding import Decoding
from brakeguard.buses.lists import ObjectSensor, sensor_of
from brakeguard.buses.receiving import received_of
from brakeguard.buses.scalars import (
    ASSUMED_PERIOD_MS,
    FIELDS,
    ROLES,
    scalar_rows,
    scalars_of,
    watch_of,
)
from brakeguard.buses.sending import Demand, Outgoing, outgoing_of
from brakeguard.buses.signals import Databases, Message, Refusal
from brakeguard.errors import InputError
from brakeguard.model.vehicle import Vehicle
from brakeguard.readers import Reading
from brakeguard.readers.mapfile import ChannelMap, load_maps
from brakeguard.spec import own_codec
from brakeguard.spec.can import DEFAULT_BITRATE, CanBus, Filter
from brakeguard.spec.codec import BENCH_BUS, ID_MASK, Listing, Received, Sent, Table, Watch
from brakeguard.spec.faults import BITS
from brakeguard.spec.protocol import SECOND_BUS
from brakeguard.spec.words import NO_BOOST, NO_DEMAND

_BUSES = 2
# The board's analog sensors, by their columns, with the first word of their faults' names.
_ANALOG = {"pedal_force_n": "force", "pedal_travel_mm": "travel", "brake_pressure_kpa": "pressure"}
_PEDAL = ("pedal_force_n", "pedal_travel_mm")
_LISTENING = "listen-only: no frame goes onto the vehicle's bus, and the boost stays off"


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
    """`absences` say what is off for lack of a signal, and `notes` all else, a line each."""

    table: Table
    buses: Mapping[str, CanBus]  # by their names in the maps, in the order of the controllers
    notes: tuple[str, ...] = ()
    absences: tuple[str, ...] = ()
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


def compile_network(options: BusOptions) -> Network:
    """Raises InputError, with the signal's name, for what the board cannot do."""
    if options.listen_only and options.send_demand:
        raise InputError("--listen-only sends nothing, so it cannot go with --send-brake-demand")
    if not options.maps:
        if options.dbc:
            raise InputError("--dbc needs --map, which says what each signal is")
        return _own_network(options.listen_only)
    channel_map = load_maps(options.maps)
    try:
        return _mapped_network(channel_map, options)
    except Refusal as refusal:
        raise InputError(f"{' + '.join(options.maps)}: {refusal}") from None


@cache
def simulated_network(maps: tuple[str, ...], dbc: tuple[str, ...]) -> Network:
    """A simulated bus has no brakes on it to be wary of, so it gets the demand with no flag."""
    network = compile_network(BusOptions(maps, dbc))
    if network.withholds_demand:
        return compile_network(BusOptions(maps, dbc, send_demand=True))
    return network


def _own_network(listen_only: bool) -> Network:
    table = own_codec.own_table()
    if listen_only:
        watches = (*table.watches, _constant("observing", NO_DEMAND | NO_BOOST))
        table = replace(table, sent=(), watches=watches)
    return Network(
        table, {"": CanBus(listen_only=listen_only)}, (_LISTENING,) if listen_only else ()
    )


def _mapped_network(channel_map: ChannelMap, options: BusOptions) -> Network:
    databases = Databases((*channel_map.dbc, *options.dbc), channel_map.messages)
    scalars = scalars_of(databases, channel_map.entries)
    sensor = sensor_of(databases, channel_map)
    outgoing = [outgoing_of(databases, name, table) for name, table in channel_map.send.items()]
    own_vehicle = "speed_kmh" not in scalars
    if own_vehicle and set(scalars) - set(_ANALOG):
        raise Refusal("speed_kmh: the board needs it, so a map must name its signal")

    received, watches = own_codec.vehicle_part() if own_vehicle else ((), ())
    of_vehicle = list(scalar_rows(scalars, len(watches)))
    of_list = list(sensor.list_rows()) if sensor else []
    of_flags = list(sensor.flag_rows()) if sensor else []
    messages = list(dict.fromkeys(it for it, _ in (*of_vehicle, *of_list, *of_flags)))
    names = _bus_names([*messages, *(each.message for each in outgoing)])
    needed = _needed(scalars, sensor)
    received += (
        *received_of(of_list, names, needed, of_list=True),
        *received_of([*of_vehicle, *of_flags], names, needed, of_list=False),
    )

    # A sensor that has a bus to itself is no part of the vehicle's, and needs an answer there.
    vehicles = {message.bus for message, _ in of_vehicle} | ({names[0]} if own_vehicle else set())
    silent = [options.listen_only and bool(vehicles & {"", name}) for name in names]
    going = [
        each
        for each in outgoing
        if (options.send_demand or not each.may_brake) and not silent[_number(each.message, names)]
    ]
    sent = [_sent(each, names) for each in sorted(going, key=lambda it: not it.may_brake)]
    if own_vehicle and not options.listen_only:
        sent = [*([own_codec.demand()] if options.send_demand else []), *sent, own_codec.status()]
    elif options.send_demand and not any(each.may_brake for each in going):
        raise Refusal("--send-brake-demand needs a [send] table with the brake demand in it")

    absent = _absent_sensors(channel_map, options.listen_only)
    unwired = {*absent, *(scalars.keys() & _ANALOG.keys())}
    observing = (0 if options.send_demand else NO_DEMAND) | (NO_BOOST if options.listen_only else 0)
    watches += (
        *(watch_of(column, decoding) for column, decoding in scalars.items()),
        *_neutrals(scalars),
        _constant("unwired_faults", _faults_of(unwired)),
        _constant("observing", observing),
    )
    table = Table(received, tuple(sent), watches, sensor.listing() if sensor else Listing())
    network = Network(
        table,
        {
            name: CanBus(
                max(_bitrates(channel_map, name), default=DEFAULT_BITRATE),
                silent[number],
                _filters(received, number),
            )
            for number, name in enumerate(names)
        },
        scalars=scalars,
        sensor=sensor,
        demand=next((each.demand for each in going if each.demand), None),
        withholds_demand=not options.send_demand
        and (own_vehicle or any(it.may_brake for it in outgoing)),
        has_objects=sensor is not None,
        has_pedal=not absent & set(_PEDAL),
    )
    if excess := network.bench_table().excess():
        raise Refusal(f"it needs {excess}")
    notes = _notes(network, channel_map, options, messages)
    return replace(network, notes=tuple(notes), absences=tuple(_absences(network)))


def _bus_names(messages: Sequence[Message]) -> list[str]:
    names = sorted({message.bus for message in messages} - {""})
    if len(names) > _BUSES:
        raise Refusal(f"a board has {_BUSES} buses, not {', '.join(names)}")
    return names or [""]


def _number(message: Message, names: Sequence[str]) -> int:
    return names.index(message.bus) if message.bus else 0


def _sent(outgoing: Outgoing, names: Sequence[str]) -> Sent:
    message = outgoing.message
    key = message.id + _number(message, names) * SECOND_BUS
    return Sent(message.name, key, message.length, message.period_ms or 0, outgoing.rows)


def _needed(scalars: Mapping[str, Decoding], sensor: ObjectSensor | None) -> set[Message]:
    needed = {it.signal.message for name, it in scalars.items() if not watch_of(name, it).optional}
    if sensor and sensor.header:
        needed.add(sensor.header.message)
    elif sensor:
        needed |= {part.message for track in sensor.tracks for part in track if not part.optional}
    return needed


def _absent_sensors(channel_map: ChannelMap, listen_only: bool) -> set[str]:
    """A board that only rides along is not wired to the brakes."""
    entries = channel_map.entries
    return {it for it in _ANALOG if not entries.get(it) and (listen_only or it in entries)}


def _faults_of(columns: set[str]) -> int:
    sensors = {_ANALOG[column] for column in columns}
    return sum(bit for name, bit in BITS.items() if name.partition("_")[0] in sensors)


def _constant(word: str, value: int) -> Watch:
    """A watch on what never comes keeps its word at the neutral value."""
    return Watch(word=word, neutral=value, optional=True)


def _neutrals(scalars: Mapping[str, Decoding]) -> Iterator[Watch]:
    if "speed_kmh" in scalars:
        for column, each in FIELDS.items():
            if each.neutral and column not in scalars:
                yield _constant(each.name, each.neutral)


def _bitrates(channel_map: ChannelMap, name: str) -> set[int]:
    return {bitrate for bus, bitrate in channel_map.bitrates if bus in ("", name)}


def _filters(received: Sequence[Received], bus: int) -> tuple[Filter, ...]:
    """An id and a mask for each message, which let through all of its ids."""
    filters = []
    for message in received:
        if message.is_on(bus):
            last = message.key + (message.count - 1) * message.stride
            mask = message.mask & ID_MASK & -(1 << (message.key ^ last).bit_length())
            filters.append((message.key & mask, mask))
    return tuple(dict.fromkeys(filters))


def _absences(network: Network) -> Iterator[str]:
    if not network.has_objects:
        yield "no objects in the map, so the AEBS is off"
    if not network.has_pedal:
        yield "no brake pedal sensors, so brake assist is off"
    if network.has_own_vehicle:
        yield "no speed_kmh in the map, so the vehicle must speak brakeguard.dbc"
        return
    for column, role in ROLES.items():
        if role.without and column not in network.scalars:
            yield f"no {column} in the map, so {role.without}"


def _notes(
    network: Network, channel_map: ChannelMap, options: BusOptions, messages: Sequence[Message]
) -> Iterator[str]:
    if options.listen_only:
        yield _LISTENING
    elif network.has_objects and not options.send_demand:
        why = "without --send-brake-demand" if network.withholds_demand else "by any of the maps"
        yield f"no brake demand is sent {why}, so the AEBS only warns"
    if pins := [name for name in ("ignition", "aebs_button") if channel_map.entries.get(name)]:
        yield f"the board takes {' and '.join(pins)} from its pins, not from the map"
    if unstated := [message.name for message in messages if message.period_ms is None]:
        more = f" and {len(unstated) - 3} more" if len(unstated) > 3 else ""
        yield (
            f"no period for {', '.join(unstated[:3])}{more}, so {ASSUMED_PERIOD_MS} ms is assumed; "
            "give period_ms under [messages]"
        )
    for bus in network.buses:
        if len(rates := _bitrates(channel_map, bus)) > 1:
            listed = " and ".join(f"{rate // 1000}" for rate in sorted(rates))
            yield (
                f"the maps are for {listed} kbit/s but share a bus, so the higher is taken; "
                "--map can0=A --map can1=B gives each its own"
            )
