"""Euro NCAP car-to-car rear, 2023, from a summary. The tolerances are this project's reading."""

import math

from brakeguard.model.outlines import OUTLINES

EDITIONS = ("2023",)

CCRS_KMH = tuple(range(10, 51, 5))
CCRM_KMH = tuple(range(30, 81, 5))
CCRM_TARGET_KMH = 20.0
OVERLAPS_PCT = (-50, -75, 100, 75, 50)

CCRB_KMH = 50.0
CCRB_HEADWAYS_M = (12.0, 40.0)
CCRB_DECELS_MPS2 = (2.0, 6.0)

SPEED_TOLERANCE_KMH = 1.0
OFFSET_TOLERANCE_M = 0.1
HEADWAY_TOLERANCE_M = 0.5
DECEL_TOLERANCE_MPS2 = 0.25

# 12 poles with no phase shift: sixth order, forwards and backwards.
FILTER_HZ = 10.0
FILTER_ORDER = 6
# Braking starts where the deceleration crossed the first on its way past the second.
BRAKING_FROM_MPS2 = 0.3
BRAKING_PAST_MPS2 = 1.0


def lateral_m(overlap_pct: float, own_width_m: float) -> float:
    """Where the target's centre is when it covers that share of the own width; left positive."""
    if overlap_pct == 100:
        return 0.0
    covered_m = abs(overlap_pct) / 100 * own_width_m
    return math.copysign(OUTLINES["vehicle"].reach_m(own_width_m) - covered_m, overlap_pct)
