"""FMVSS 127, the final rule of May 2024."""

from dataclasses import dataclass

from brakeguard.rules.limit import Limit

EDITIONS = ("2024",)
G_MPS2 = 9.80665


@dataclass(frozen=True)
class Conduct:
    """The paragraphs in which one scenario sets the conditions that all scenarios have."""

    speed: str
    path: str
    accelerator: str
    manual_braking: str
    no_manual_braking: str
    completion: str


STOPPED_LEAD = Conduct(
    "S7.3.2 (d)", "S7.3.2 (e)", "S7.3.3 (a)", "S7.3.3 (b)", "S7.3.3 (c)", "S7.3.4"
)
SLOWER_LEAD = Conduct(
    "S7.4.2 (d)", "S7.4.2 (e)", "S7.4.3 (a)", "S7.4.3 (b)", "S7.4.3 (c)", "S7.4.4"
)
BRAKING_LEAD = Conduct(
    "S7.5.2 (b)(3)", "S7.5.2 (b)(5)", "S7.5.3 (b)", "S7.5.3 (c)", "S7.5.3 (d)", "S7.5.4"
)
CROSSING = Conduct("S8.3.4 (c)", "S8.3.4 (d)", "S8.3.5 (a)", "", "S8.3.5 (b)", "S8.3.6")
STANDING = Conduct("S8.4.2 (c)", "S8.4.2 (d)", "S8.4.3 (a)", "", "S8.4.3 (b)", "S8.4.4")
ALONG = Conduct("S8.5.2 (c)", "S8.5.2 (d)", "S8.5.3 (a)", "", "S8.5.3 (b)", "S8.5.4")
TRENCH_PLATE = Conduct(
    "S9.2.2 (c)", "S9.2.2 (d)", "S9.2.2 (e), (g)", "S9.2.2 (h)", "S9.2.2 (f)", "S9.2.3"
)
PASS_THROUGH = Conduct(
    "S9.3.2 (c)", "S9.3.2 (d)", "S9.3.2 (e), (g)", "S9.3.2 (h)", "S9.3.2 (f)", "S9.3.3"
)

# S4: the onsets of the brake pedal, of the lead's braking and of automatic braking.
PEDAL_ONSET_N = 11.0
LEAD_ONSET_MPS2 = 0.05 * G_MPS2
BRAKING_ONSET = Limit("", "automatic braking: deceleration", "m/s2", least=0.15 * G_MPS2)

# S5.1: "subsequently" is by any time that a recording can show.
WARNING_LEAD = Limit("S5.1.3", "warning leads the braking onset", "s", least=0.001)
TEMPO = Limit("S5.1.1 (a)(2)", "tempo of the auditory signal", "1/s", 6, 12)
DUTY_CYCLE = Limit("S5.1.1 (a)(2)", "duty cycle of the auditory signal", "", 0.25, 0.95)

# S5.3: "0.25 g or greater" includes the bound itself.
ADDED_DECEL = Limit("S5.3", "added deceleration", "m/s2", most=0.25 * G_MPS2 - 0.001)

BRAKE_TEMPERATURE = Limit("S6.3.5", "brake temperature", "degC", 65, 100)

# The conditions of S7 to S9. A test starts at the headway L0, which is a time to collision.
START_TTC_S = 5.0
PEDESTRIAN_START_TTC_S = 4.0
SPEED_TOLERANCE_KMH = 1.6
OFFSET = Limit("", "offset from the centre line", "m", most=0.3)
RELEASE = Limit("", "accelerator released within", "s", most=0.5)
RELEASED_PCT = 2.0  # this project's reading of "fully", for a sensor's offset

# S7.1, table 1: the lowest and highest own speed.
LEAD_STOPPED_KMH = (10, 80)
LEAD_SLOWER_KMH = (40, 80)
MANUAL_BRAKING_KMH = (70, 100)
SLOWER_LEAD_KMH = 20.0

MANUAL_DECEL_MPS2 = 0.4 * G_MPS2  # S10
MANUAL_DELAY = Limit("", "pedal applied after the warning", "s", 0.9, 1.1)

LEAD_BRAKING_KMH = (50, 80)  # one or the other
FOLLOWING = Limit("S7.5.2 (b)", "recorded before the lead brakes", "s", least=3)
HEADWAY = Limit("S7.5.2 (b)(2)", "gap until the lead brakes", "m", 12, 40)
LEAD_DECEL = Limit("S7.5.3 (a)", "lead's deceleration", "m/s2", 2.94, 4.91)  # 0.3 to 0.5 g
LEAD_BUILD_UP = Limit("S7.5.3 (a)", "lead reaches it within", "s", most=1.5)
LEAD_EASES_S = 0.25  # before it stops
# This project's reading of "achieved" and "maintained", as shares of the average.
LEAD_ACHIEVED = 0.9
LEAD_MAINTAINED = Limit("S7.5.3 (a)", "lead keeps it up: least share", "%", least=80)


@dataclass(frozen=True)
class Pedestrian:
    """A row of table 2. `across_kmh` is positive from right to left, and `ahead_kmh` away from us.

    It stands `from_m` to the left of the path. An overlap is the share of the own width from the
    side that it comes from.
    """

    across_kmh: float
    ahead_kmh: float
    own_kmh: tuple[int, int]
    overlaps_pct: tuple[int, ...]
    from_m: float
    setup: str
    motion: str
    conduct: Conduct

    def lateral_m(self, overlap_pct: float, own_width_m: float) -> float:
        """Where it meets the own front at that overlap; left positive."""
        return (overlap_pct / 100 - 0.5) * own_width_m * (-1 if self.across_kmh < 0 else 1)


PEDESTRIANS = {
    "from the right": Pedestrian(5, 0, (10, 60), (25, 50), -4, "S8.3.1", "S8.3.4 (e)", CROSSING),
    "from the left": Pedestrian(-8, 0, (10, 60), (50,), 6, "S8.3.2", "S8.3.4 (e)", CROSSING),
    "obstructed child": Pedestrian(5, 0, (10, 50), (50,), -4, "S8.3.3", "S8.3.4 (e)", CROSSING),
    "standing": Pedestrian(0, 0, (10, 55), (25,), 0, "S8.4.1", "S8.4.1 (f)", STANDING),
    "walking ahead": Pedestrian(0, 5, (10, 65), (25,), 0, "S8.5.1", "S8.5.2 (e)", ALONG),
}
PEDESTRIAN_TOLERANCE_KMH = 0.4
SETTING_OFF_M = 1.5
OVERLAP_TOLERANCE_M = 0.15  # S8.1.2

# S9. With manual braking, the accelerator is released and the pedal applied at these times to
# collision. The pedal's tolerance is this project's, from S7.3.3 (b).
PASSING_KMH = 80.0
PARKED_GAP = Limit("S9.3.1 (b)", "gap between the cars", "m", 4.4, 4.6)
RELEASE_TTC_S = 2.1
PEDAL_TTC = Limit("", "pedal applied at a time to collision of", "s", 1.0, 1.2)


def speeds(lowest_kmh: float, highest_kmh: float, paragraph: str, what: str) -> Limit:
    """A range of test speeds, widened by their tolerance."""
    return Limit(paragraph, what, "km/h", lowest_kmh, highest_kmh).widened(SPEED_TOLERANCE_KMH)
