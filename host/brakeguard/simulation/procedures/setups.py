"""What a procedure is made of: setups, each with figures that may vary."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limit import Limit
from brakeguard.simulation.scenario import Driver, Scenario


@dataclass(frozen=True)
class Figure:
    """A campaign drives `nominal`, and the test allows `least` to `most`.

    Where the regulation lets any value in a wider range be tested, a sweep draws from `anywhere`.
    """

    nominal: float
    least: float
    most: float
    anywhere: tuple[float, float] | None = None


@dataclass(frozen=True)
class Setup:
    """`build` makes the scenario from a value for each of `figures`."""

    label: str
    build: Callable[..., Scenario]
    figures: Mapping[str, Figure]


@dataclass(frozen=True)
class Procedure:
    """`setups` takes the vehicle as loaded, and the edition. With no `loads`, its own applies.

    Where the test's driver answers the warning, `answer` makes a driver do so: with the pedal too,
    if its second argument is true.
    """

    setups: Callable[[Vehicle, str], Iterator[Setup]]
    loads: tuple[str, ...] = ()
    repeated: bool = False
    needs_firmware: bool = False
    answer: Callable[[Driver, bool], Driver] | None = None


def about(nominal: float, tolerance: float = 0.0) -> Figure:
    return Figure(nominal, nominal - tolerance, nominal + tolerance)


def within(limit: Limit) -> Figure:
    return Figure(limit.nominal, limit.least, limit.most)


def each_speed(
    speeds: Iterator[Figure], build: Callable[..., Scenario], label: str = "", **figures: Figure
) -> Iterator[Setup]:
    for speed in speeds:
        yield Setup(f"{label}{speed.nominal:g}kmh", build, {"speed_kmh": speed, **figures})
