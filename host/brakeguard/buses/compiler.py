"""Compiling maps and their DBC files into a Network."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from brakeguard.buses.lists import sensor_of
from brakeguard.buses.network import BusOptions, Network
from brakeguard.buses.receiving import filters_for, received_of
from brakeguard.buses.scalars import (
    ANALOG,
    ASSUMED_PERIOD_MS,
    FIELDS,
    scalar_rows,
    scalars_of,
    watch_of,
)
from brakeguard.buses.sending import Outgoing, outgoing_of
from brakeguard.buses.signals import Databases, Message, Refusal
from brakeguard.errors import InputError
from brakeguard.readers.mapfile import ChannelMap, load_maps
from brakeguard.spec import own_codec
from brakeguard.spec.can import DEFAULT_BITRATE, CanBus
from brakeguard.spec.codec import Listing, Received, Sent, Table, Watch
from brakeguard.spec.faults import BITS
from brakeguard.spec.protocol import SECOND_BUS
from brakeguard.spec.words import NO_BOOST, NO_DEMAND

_MOST_BUSES = 2
_PEDAL = {"pedal_force_n", "pedal_travel_mm"}
_LISTENING = "listen-only: no frame goes onto the vehicle's bus, and the boost stays off"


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
        return _Compiler(channel_map, options).network()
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


class _Compiler:
    def __init__(self, channel_map: ChannelMap, options: BusOptions) -> None:
        self._map, self._options = channel_map, options
        databases = Databases((*channel_map.dbc, *options.dbc), channel_map.messages)
        self._scalars = scalars_of(databases, channel_map.entries)
        self._sensor = sensor = sensor_of(databases, channel_map)
        self._outgoing = [outgoing_of(databases, *each) for each in channel_map.send.items()]

        self._own_vehicle = "speed_kmh" not in self._scalars
        if self._own_vehicle and self._scalars.keys() - ANALOG.keys():
            raise Refusal("speed_kmh: the board needs it, so a map must name its signal")
        self._own, self._own_watches = own_codec.vehicle_part() if self._own_vehicle else ((), ())

        self._vehicle_rows = list(scalar_rows(self._scalars, len(self._own_watches)))
        self._list_rows = list(sensor.list_rows()) if sensor else []
        self._flag_rows = list(sensor.flag_rows()) if sensor else []
        blocks = (*self._vehicle_rows, *self._list_rows, *self._flag_rows)
        self._incoming = list(dict.fromkeys(message for message, _ in blocks))
        messages = (*self._incoming, *(each.message for each in self._outgoing))
        self._buses = sorted({message.bus for message in messages} - {""}) or [""]
        if len(self._buses) > _MOST_BUSES:
            raise Refusal(f"a board has {_MOST_BUSES} buses, not {', '.join(self._buses)}")

    def network(self) -> Network:
        received, going = self._received(), list(filter(self._goes_out, self._outgoing))
        listing = self._sensor.listing() if self._sensor else Listing()
        could_brake = self._own_vehicle or any(each.may_brake for each in self._outgoing)
        if self._options.send_demand and not could_brake:
            raise Refusal("--send-brake-demand needs a [send] table with the brake demand in it")
        network = Network(
            Table(received, self._sent(going, received), tuple(self._watches()), listing),
            {
                bus: CanBus(
                    max(self._bitrates(bus), default=DEFAULT_BITRATE),
                    self._is_silent(bus),
                    filters_for(received, number),
                )
                for number, bus in enumerate(self._buses)
            },
            scalars=self._scalars,
            sensor=self._sensor,
            demand=next((each.demand for each in going if each.demand), None),
            has_objects=self._sensor is not None,
            has_pedal=not self._absent_sensors() & _PEDAL,
            withholds_demand=could_brake and not self._options.send_demand,
        )
        if excess := network.bench_table().excess():
            raise Refusal(f"it needs {excess}")
        return replace(network, notes=tuple(self._notes(network)))

    def _received(self) -> tuple[Received, ...]:
        needed = {
            decoding.signal.message
            for column, decoding in self._scalars.items()
            if not watch_of(column, decoding).optional
        }
        if self._sensor:
            needed |= self._sensor.regular_messages()
        others = (*self._vehicle_rows, *self._flag_rows)
        return (
            *self._own,
            *received_of(self._list_rows, self._buses, needed, of_list=True),
            *received_of(others, self._buses, needed, of_list=False),
        )

    def _is_silent(self, bus: str) -> bool:
        """A sensor that has a bus to itself, and must be told the speed, is not the vehicle."""
        vehicles = {message.bus for message, _ in self._vehicle_rows}
        if self._own_vehicle:
            vehicles.add(self._buses[0])
        is_told = any(each.tells_motion and each.message.bus == bus for each in self._outgoing)
        return self._options.listen_only and not (is_told and not vehicles & {"", bus})

    def _goes_out(self, outgoing: Outgoing) -> bool:
        if self._options.listen_only:
            bus = self._buses[self._number(outgoing.message)]
            return outgoing.tells_motion and not self._is_silent(bus)
        return self._options.send_demand or not outgoing.may_brake

    def _sent(self, going: Sequence[Outgoing], received: Sequence[Received]) -> tuple[Sent, ...]:
        """The brake demand comes first."""
        own = []
        if self._own_vehicle and not self._options.listen_only:
            own = [own_codec.demand()] if self._options.send_demand else []
            own.append(own_codec.status())
        for message in own:
            if clash := next((each.name for each in received if each.has(message.key)), None):
                raise Refusal(f"{clash} has the id of brakeguard.dbc's {message.name}")
        mapped = (
            each.sent(each.message.id + self._number(each.message) * SECOND_BUS)
            for each in sorted(going, key=lambda each: not each.may_brake)
        )
        return (*own, *mapped)

    def _watches(self) -> Iterator[Watch]:
        yield from self._own_watches
        yield from (watch_of(column, decoding) for column, decoding in self._scalars.items())
        for column, field in FIELDS.items():
            if field.neutral and column not in self._scalars and not self._own_vehicle:
                yield _constant(field.name, field.neutral)
        columns = self._absent_sensors() | self._scalars.keys() & ANALOG.keys()
        unwired = tuple(f"{ANALOG[column]}_" for column in columns)
        yield _constant("unwired_faults", sum(BITS[it] for it in BITS if it.startswith(unwired)))
        no_demand = 0 if self._options.send_demand else NO_DEMAND
        yield _constant("observing", no_demand | (NO_BOOST if self._options.listen_only else 0))

    def _absent_sensors(self) -> set[str]:
        """A board that only rides along is not wired to the brakes."""
        unmapped = ANALOG.keys() - self._scalars.keys()
        return unmapped if self._options.listen_only else unmapped & self._map.entries.keys()

    def _number(self, message: Message) -> int:
        return self._buses.index(message.bus) if message.bus else 0

    def _bitrates(self, bus: str) -> set[int]:
        return {bitrate for name, bitrate in self._map.bitrates if name in ("", bus)}

    def _notes(self, network: Network) -> Iterator[str]:
        if self._own_vehicle:
            yield "no speed_kmh in the map, so the vehicle must speak brakeguard.dbc"
        if self._options.listen_only:
            yield _LISTENING
        elif network.has_objects and not self._options.send_demand:
            why = (
                "without --send-brake-demand" if network.withholds_demand else "by any of the maps"
            )
            yield f"no brake demand is sent {why}, so the AEBS only warns"
        if optional := [it.column for it in network.table.watches if it.column and it.optional]:
            yield f"absent, and no fault, unless they come: {', '.join(optional)}"
        if pins := [name for name in ("ignition", "aebs_button") if self._map.entries.get(name)]:
            yield f"the board takes {' and '.join(pins)} from its pins, not from the map"
        if unstated := [message.name for message in self._incoming if message.period_ms is None]:
            more = f" and {len(unstated) - 3} more" if len(unstated) > 3 else ""
            yield (
                f"no period for {', '.join(unstated[:3])}{more}, "
                f"so {ASSUMED_PERIOD_MS} ms is assumed; give period_ms under [messages]"
            )
        for bus in network.buses:
            if len(rates := self._bitrates(bus)) > 1:
                listed = " and ".join(f"{rate // 1000}" for rate in sorted(rates))
                yield (
                    f"maps for {listed} kbit/s share a bus, so the higher is taken; "
                    "--map can0=A --map can1=B gives each its own"
                )


def _constant(word: str, value: int) -> Watch:
    """A watch on what never comes keeps its word at the neutral value."""
    return Watch(word=word, neutral=value, optional=True)
