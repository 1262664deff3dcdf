"""Euro NCAP's tests of AEB and FCW.

Edition 2023 is AEB Car-to-Car 4.3.1, and 2026 is Crash Avoidance: Frontal Collisions 1.1.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from brakeguard.model.outlines import OUTLINES, Outline
from brakeguard.rules.limit import Limit


@dataclass(frozen=True)
class Edition:
    """Its paragraphs, and T_AEB: where the deceleration crossed one figure on to the other."""

    track: str
    sampling: str
    conditions: str
    end: str
    controls: str
    robot: str
    braking_target: str
    t_aeb_mps2: tuple[float, float]


BY_EDITION = {
    "2023": Edition(
        "7.1 to 7.3", "4.1.1", "8.4.2", "8.4.3", "8.4.5", "8.4.6", "8.2.2.3", (0.3, 1.0)
    ),
    "2026": Edition("2.1 to 2.3", "1.5", "4.3.2", "4.3.2", "4.3.2", "4.3.3", "3.1.1", (1.0, 3.0)),
}

SAMPLING = Limit("", "sampling rate", "Hz", least=99.9)  # 100 Hz, less 0.1 % for rounding
# 12 poles with no phase shift: sixth order, forwards and backwards.
FILTER_HZ = 10.0
FILTER_ORDER = 6

# The own speed may only be higher than listed, and the target's either higher or lower.
SPEED_TOLERANCE_KMH = 1.0

# The robot of an FCW run. The tolerance of its delay is this project's.
ROBOT_DELAY = Limit("", "robot brakes after the audible warning", "s", 1.1, 1.3)
ROBOT_RELEASE_S = 1.0
ROBOT_DECEL_MPS2 = 4.0

# A braking target. T0 is 1 s before it brakes, and 1 s after that it follows its profile.
BRAKING_T0_S = 1.0
PROFILE_FROM_S = 1.0
PROFILE_TO_KMH = 2.0
PROFILE = Limit("", "target's speed, off its profile", "km/h", most=0.5)
HEADWAY_TOLERANCE_M = 0.5  # 2023
HEADWAY_S = (1.0, 1.1)  # 2026

# Junctions. A crossing target keeps its speed from 3.5 s before the collision, and T0 of a turn is
# 1 s before it starts.
CROSSING_T0_S = 3.5
TURN_T0_S = 1.0
LANE_M = 3.5
TIME_ERROR = Limit("1.2.3", "time error at the point of impact", "s", -0.1, 0.1)
PATH_ERROR = Limit("1.2.1", "longitudinal path error", "m", -1, 1)
# The own length, and how far the axles are from the bumper, are taken to be a compact car's.
OWN_LENGTH_M = 4.36
FRONT_AXLE_M = 0.9
REAR_AXLE_M = 3.5


@dataclass(frozen=True)
class Target:
    """`off_line_m` is its lateral tolerance and the own vehicle's 0.05 m together."""

    outline: Outline
    off_line_m: float
    kind: str = "vehicle"
    tolerance_kmh: float = SPEED_TOLERANCE_KMH


CAR = Target(OUTLINES["vehicle"], 0.15)
MOTORCYCLE = Target(Outline(width_m=0.79, length_m=2.08), 0.2)
PEDESTRIAN = Target(OUTLINES["pedestrian"], 0.2, "pedestrian", 0.2)
BICYCLIST = Target(OUTLINES["bicycle"], 0.2, "bicycle", 0.5)
_TARGETS = {"c": CAR, "m": MOTORCYCLE, "p": PEDESTRIAN, "b": BICYCLIST}

# A crossing pedestrian sets off this far to the left of the path. The text gives no tolerance for
# the impact location, so that is this project's.
WALKS_FROM_M = {"ncap-cpna": -4.0, "ncap-cpfa": 6.0, "ncap-cpnco": -4.0}
AIM_TOLERANCE_M = 0.15


@dataclass(frozen=True)
class Cell:
    """One point of a grid. `place_pct` is the overlap in 2023, and the impact location in 2026.

    An `fcw` cell is driven with a robot that answers the warning, unless AEB alone is tested.
    A cell that is scored `by_warning` may share its runs with one that is scored by the impact.
    """

    speed_kmh: float
    target_kmh: float
    place_pct: float = 50
    gap_m: tuple[float, float] = (0, 0)
    decel_mps2: float = 0.0
    fcw: bool = False
    by_warning: bool = False
    extended: bool = False


def _cells_2026(
    speeds: Iterable[tuple[int, int]],
    standard_pct: Iterable[int],
    extended_pct: tuple[int, ...],
    decel_mps2: float = 0.0,
    standard_to_kmh: float = math.inf,
) -> tuple[Cell, ...]:
    places = sorted({*standard_pct, *extended_pct})
    return tuple(
        Cell(
            own,
            target,
            place,
            gap_m=(HEADWAY_S[0] * own / 3.6, HEADWAY_S[1] * own / 3.6) if decel_mps2 else (0, 0),
            decel_mps2=decel_mps2,
            fcw=target == 0 and own > 50,
            extended=place in extended_pct or own > standard_to_kmh,
        )
        for own, target in speeds
        for place in places
    )


def _along(lowest_kmh: int, target_kmh: int, warned_target_kmh: int) -> tuple[Cell, ...]:
    """Behind a pedestrian or a bicyclist: AEB up to 60 km/h, and FCW from 50."""
    braked = _cells_2026(
        [(kmh, target_kmh) for kmh in range(lowest_kmh, 61, 10)], (50,), (10, 25, 75)
    )
    warned = _cells_2026(
        [(kmh, warned_target_kmh) for kmh in range(50, 81, 10)], (25,), (10, 50, 75)
    )
    return (*braked, *(replace(cell, by_warning=True) for cell in warned))


def _across(
    target_kmh: int, standard_pct: tuple[int, ...], extended_pct: tuple[int, ...]
) -> tuple[Cell, ...]:
    return _cells_2026([(kmh, target_kmh) for kmh in range(10, 61, 10)], standard_pct, extended_pct)


OVERLAPS_PCT = (-50, -75, 100, 75, 50)
_CAR_PLACES = (0, 25, 50, 75, 100), (-25, 125)
_MOTORCYCLE_PLACES = (25, 50, 75), (10, 90)
_STANDING = [(kmh, 0) for kmh in range(10, 81, 10)]
_FOLLOWING = [(kmh, kmh) for kmh in range(30, 131, 10)]
_ONCOMING = [(30, 50), (40, 50), (50, 50), (60, 70), (70, 70), (80, 70), (90, 90), (100, 100)]
_TURNING = tuple(
    Cell(own, target, extended=own > 20 or target > 60)
    for own in (10, 15, 20, 25)
    for target in (30, 45, 60, 80)
)
_CROSSING = tuple(
    Cell(own, target, extended=max(own, target) > 60)
    for own in range(20, 81, 10)
    for target in range(20, 81, 10)
    if max(own, target) <= 60 or min(own, target) <= 30
)

GRIDS: dict[str, dict[str, tuple[Cell, ...]]] = {
    "2023": {
        "ncap-ccrs": tuple(
            Cell(kmh, 0, overlap, fcw=kmh > 50)
            for overlap in OVERLAPS_PCT
            for kmh in range(10, 81, 5)
        ),
        "ncap-ccrm": tuple(
            Cell(kmh, 20, overlap) for overlap in OVERLAPS_PCT for kmh in range(30, 81, 5)
        ),
        "ncap-ccrb": tuple(
            Cell(50, 50, 100, (gap - HEADWAY_TOLERANCE_M, gap + HEADWAY_TOLERANCE_M), decel)
            for gap in (12, 40)
            for decel in (2, 6)
        ),
    },
    "2026": {
        "ncap-ccrs": _cells_2026(_STANDING, *_CAR_PLACES),
        "ncap-ccrm": _cells_2026(
            [(kmh, max(kmh - 60, 20)) for kmh in range(30, 131, 10)], *_CAR_PLACES
        ),
        "ncap-ccrb": _cells_2026(_FOLLOWING, *_CAR_PLACES, decel_mps2=4, standard_to_kmh=80),
        "ncap-cmrs": _cells_2026(_STANDING, *_MOTORCYCLE_PLACES),
        "ncap-cmrb": _cells_2026(_FOLLOWING, *_MOTORCYCLE_PLACES, decel_mps2=4, standard_to_kmh=80),
        "ncap-ccfhos": _cells_2026(
            [(own, -target) for own, target in _ONCOMING], (25, 50, 75), (100,), standard_to_kmh=80
        ),
        "ncap-ccftap": _TURNING,
        "ncap-cmftap": _TURNING,
        "ncap-cccscp": _CROSSING,
        "ncap-cmcscp": _CROSSING,
        "ncap-cpla": _along(10, 5, 5),
        "ncap-cbla": _along(20, 15, 20),
        "ncap-cpna": _across(5, (25, 50, 75), (10, 90)),
        "ncap-cpfa": _across(8, (50,), (10, 25, 75, 90)),
        "ncap-cpnco": _across(5, (50,), (25, 75)),
    },
}

# 2026, 3.1 and 3.2: the standard range's points by day. The extended range has an eighth of them.
STANDARD_POINTS = {
    "ncap-ccrs": 1.2,
    "ncap-ccrm": 2.4,
    "ncap-ccrb": 1.6,
    "ncap-cmrs": 1.2,
    "ncap-cmrb": 1.6,
    "ncap-ccfhos": 2.0,
    "ncap-ccftap": 4.0,
    "ncap-cmftap": 4.0,
    "ncap-cccscp": 6.0,
    "ncap-cmcscp": 6.0,
    "ncap-cpla": 1.0,
    "ncap-cbla": 2.0,
    "ncap-cpna": 0.5,
    "ncap-cpfa": 0.5,
    "ncap-cpnco": 1.0,
}
EXTENDED_SHARE = 1 / 8
# 5.3.1 and 5.3.2: what a colour is worth, and the steps of the extended range's score.
COLOURS = {"green": 1.0, "yellow": 0.75, "orange": 0.5, "brown": 0.25, "red": 0.0}
EXTENDED_STEPS = (1.0, 0.75, 0.5, 0.0)
# 5.2, by own speed: the colours of an impact under 10, 20 and 30 km/h. Any other is red.
BAND_KMH = 10.0
IMPACT_BANDS = {30: ("brown",), 40: ("orange", "brown"), 50: ("yellow", "orange", "brown")}
# Head-on: the colour of a speed reduction of more than this.
REDUCTION_BANDS = {20: "green", 10: "orange"}
# A cell that is scored by the warning is green from this time to collision, or with no contact.
WARNING_TTC_S = 1.7
# 5.1: no points at all without full avoidance in CCRs up to this speed.
PREREQUISITE_KMH = 20


def target_of(test: str) -> Target:
    """The letter after the first C of a test's code names it."""
    return _TARGETS[test.removeprefix("ncap-c")[0]]


def lateral_m(place_pct: float, own_width_m: float, edition: str = "2023") -> float:
    """Where the target's centre is; left positive.

    An overlap is the share of the own width that the target covers. An impact location is where
    its centre meets the own front, from 0 % at the right edge.
    """
    if edition != "2023":
        return (place_pct / 100 - 0.5) * own_width_m
    if place_pct == 100:
        return 0.0
    covered_m = abs(place_pct) / 100 * own_width_m
    return math.copysign(CAR.outline.reach_m(own_width_m) - covered_m, place_pct)
