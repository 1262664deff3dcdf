"""Brake assist: UN R13-H Annex 9 Part B. `cite` renumbers a paragraph for the other editions."""

from brakeguard.rules.limit import Limit

EDITIONS = ("r13h", "r13h-2008", "r139")

# 2: every stop.
SAMPLING = Limit("2.2.3", "sampling rate", "Hz", least=500)
SAMPLING_ROUNDING = 0.001
TEST_SPEED = Limit("2.4.1", "speed at t0", "km/h", 98, 102)
BRAKE_TEMPERATURE = Limit("2.4.2", "brake temperature at t0", "degC", 65, 100)
T0_FORCE_N = 20.0  # 2.4.3

# Room for the body's pitch, which a fixed accelerometer reads as deceleration.
ACCELEROMETER_ERROR = Limit("2.2.1", "deceleration less the speed's slope", "m/s2", -1, 1)

# 3: category A. The text gives no figures for 3.2.1.
RATIO_RISE = Limit("3.2.1", "rise in the ratio to pedal force, at F_T", least=1.25)
THRESHOLD_POINT = Limit("3.2.1", "measured at F_T, against the declared value", "%", 85, 115)
RATIO_SHARES = (0.3, 0.9)  # of the way up to the threshold, and from there to the ABS
THRESHOLD_DECEL = Limit("3.2.3", "declared threshold a_T", "m/s2", 3.5, 5.0)
PRESSURE_METHOD_ABOVE_KG = 2500.0  # 3.2.5
DECEL_AT_P_T = Limit("3.2.5.2", "deceleration at the declared P_T", "m/s2", 2.5, 4.5)
ASSISTED_FORCE = Limit("3.3", "F_ABS with the assist", "N")
EXTRA_FORCE_SHARES = (0.2, 0.6)  # 3.3: of F_ABS,extrapolated - F_T

# 4 and 5: categories B and C.
SETTLING_S = 0.8  # 4.2: after t0
FORCE_CORRIDOR = (0.5, 0.7)  # 4.2: of F_ABS
HIGHEST_FORCE = Limit("4.2", "highest pedal force after t0 + 0.8 s", "N")
LOWEST_FORCE = Limit("4.2", "lowest pedal force after t0 + 0.8 s", "N")
MEAN_DECEL = Limit("4.3", "mean deceleration a_BAS", "m/s2")
MEAN_DECEL_SHARE = 0.85  # 4.3: of a_ABS

# Appendix 4: F_ABS and a_ABS.
UNASSISTED = Limit("Appendix 4, 1.2", "time with brake assist active", "s", most=0)
FULL_DECEL_TIME = Limit("Appendix 4, 1.3", "t0 to full deceleration", "s", 1.5, 2.5)
CORRIDOR = Limit("Appendix 4, 1.3", "distance from the centre line", "s", most=0.5)
HOLD_S = 1.0  # 1.3
# The text allows no decrease at all; the bound is room for sensor noise.
TRAVEL_HELD = Limit("Appendix 4, 1.3", "travel given back within 1 s", "mm", most=1)
STOPS = 5  # 1.4
END_SPEED_KMH = 15.0  # 1.4, and 4.3
FILTER_HZ = 2.0  # 1.5
FILTER_ORDER = 2
PLATEAU_SHARE = 0.9  # 1.8: of a_max

# Appendix 5: 13.4 x 2.37 x 30 Hz, and 12 bits over the 2,000 N of 2.2.2.
ADVISED_SAMPLING = Limit("Appendix 5, 2.5", "sampling rate", "Hz", least=953)
ADVISED_FORCE_STEP = Limit("Appendix 5, 2.5", "pedal force resolution", "N", most=2000 / 2**12)

_RENUMBERED = {
    "r13h": {},
    "r13h-2008": {"Appendix 4": "Appendix 1", "Appendix 5": "Appendix 2"},
    "r139": {"Appendix 4": "Annex 3", "Appendix 5": "Annex 4", "2.": "7.", "3.": "8.", "4.": "9."},
}


def cite(paragraph: str, edition: str) -> str:
    """The number that a paragraph of `r13h` has in `edition`."""
    for old, new in _RENUMBERED[edition].items():
        if paragraph.startswith(old):
            return new + paragraph.removeprefix(old)
    return paragraph
