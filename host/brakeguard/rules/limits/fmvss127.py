"""FMVSS 127, the 2024 rule, from a summary. The tolerances are this project's reading."""

from dataclasses import dataclass

from brakeguard.rules.limit import Limit

EDITIONS = ("2024",)
G_MPS2 = 9.80665

SPEED_TOLERANCE_KMH = 1.6
OFFSET = Limit("procedure", "offset from the lead's centre line", "m", most=0.3)
AUTOMATIC_BRAKING = Limit("automatic braking", "braking demand", "m/s2", least=0.15 * G_MPS2)

# Lowest and highest own speed.
LEAD_STOPPED_KMH = (10, 80)
LEAD_SLOWER_KMH = (40, 80)
DRIVER_BRAKING_KMH = (70, 100)
SLOWER_LEAD_KMH = 20.0

DRIVER_DECEL_MPS2 = 0.4 * G_MPS2
DRIVER_DELAY = Limit("procedure", "pedal applied after the warning", "s", 0.8, 1.2)

LEAD_BRAKING_KMH = (50, 80)  # one or the other
HEADWAY = Limit("procedure", "gap when the lead brakes", "m", 12, 40)
LEAD_DECEL = Limit("procedure", "lead's deceleration", "m/s2", 2.94, 4.91)  # 0.3 to 0.5 g


@dataclass(frozen=True)
class Pedestrian:
    """A scenario. `across_kmh` is positive from right to left, and `ahead_kmh` away from us."""

    across_kmh: float
    ahead_kmh: float
    own_kmh: tuple[int, int]


PEDESTRIANS = {
    "from the right": Pedestrian(5, 0, (10, 60)),
    "from the left": Pedestrian(-8, 0, (10, 60)),
    "obstructed child": Pedestrian(5, 0, (10, 50)),
    "standing": Pedestrian(0, 0, (10, 55)),
    "walking ahead": Pedestrian(0, 5, (10, 65)),
}
PEDESTRIAN_TOLERANCE_KMH = 1.0
OVERLAPS_PCT = (25, 50)  # of the own width, from the side that the pedestrian comes from

PASSING_KMH = 80.0
PARKED_GAP_M = 4.5
# "Under 0.25 g" excludes the bound itself.
ADDED_DECEL = Limit("false activation", "added deceleration", "m/s2", most=0.25 * G_MPS2 - 0.001)


def speeds(lowest_kmh: float, highest_kmh: float, what: str = "speed at the start") -> Limit:
    """A range of test speeds, widened by their tolerance."""
    slack = SPEED_TOLERANCE_KMH
    return Limit("procedure", what, "km/h", lowest_kmh - slack, highest_kmh + slack)
