"""How near the vehicle's outline came to each object's, and whether the two touched."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brakeguard.core.binding import Records
from brakeguard.model.outlines import Outline
from brakeguard.model.run import Floats

# Complex numbers are points on the ground: real is ahead, imaginary is to the left.
Points = NDArray[np.complex128]

LOOK_AHEAD_S = 4.0


@dataclass(frozen=True)
class Pass:
    """One object's passage. The gap is infinite if it was never there.

    At contact, `own_kmh` is the vehicle's speed and `impact_kmh` the speed between the two.
    Contact is `pending` if the run ends up to LOOK_AHEAD_S before it, at the last speeds.
    """

    least_gap_m: float
    contact_s: float | None = None
    own_kmh: float = 0.0
    impact_kmh: float = 0.0
    pending: bool = False


def pass_of(time_s: Floats, rows: Records, index: int, own: Outline, other: Outline) -> Pass:
    """The passage of actor `index`, from the world's rows. Any side of either outline counts."""
    views = rows["objects"][:, index]
    place = views["range_m"] + 1j * views["lateral_m"]
    facing = np.exp(1j * views["turned_rad"])
    velocity = views["range_rate_mps"] + 1j * views["lateral_rate_mps"]
    gap_m = gap_between(own, other, place, facing)
    if len(touching := np.flatnonzero(gap_m <= 0)):
        first = touching[0]
        own_kmh, impact_kmh = rows["speed_kmh"][first], abs(velocity[first]) * 3.6
        return Pass(0.0, float(time_s[first]), float(own_kmh), float(impact_kmh))
    later = place[-1] + velocity[-1] * np.arange(0, LOOK_AHEAD_S, 0.01)
    pending = (gap_between(own, other, later, facing[-1:]) <= 0).any()
    return Pass(float(np.fmin.reduce(gap_m, initial=np.inf)), pending=bool(pending))


def half_depth_m(outline: Outline, facing: Points) -> Floats:
    """From the centre of an outline that is turned to `facing`, back to its nearest point."""
    return (outline.length_m * np.abs(facing.real) + outline.width_m * np.abs(facing.imag)) / 2


def gap_between(own: Outline, other: Outline, place: Points, facing: Points) -> Floats:
    """The distance to an object whose `place` is its range and lateral position; 0 in contact."""
    centre = place + half_depth_m(other, facing) + own.length_m / 2
    corners = (
        (own, centre[:, None] + facing[:, None] * _corners(other)),
        (other, (_corners(own) - centre[:, None]) * facing.conj()[:, None]),
    )
    apart = np.zeros(len(centre), bool)
    gap_m = np.full(len(centre), np.inf)
    for outline, points in corners:
        beyond = []
        for along, half in (
            (points.real, outline.length_m / 2),
            (points.imag, outline.width_m / 2),
        ):
            # Convex outlines are apart only if one lies wholly beyond a side of the other.
            apart |= ~((along.min(axis=1) <= half) & (along.max(axis=1) >= -half))
            beyond.append(np.maximum(np.abs(along) - half, 0))
        gap_m = np.minimum(gap_m, np.hypot(*beyond).min(axis=1))
    return np.where(apart, gap_m, 0.0)


def _corners(outline: Outline) -> Points:
    corner = complex(outline.length_m, outline.width_m) / 2
    return np.array([corner, -corner, corner.conjugate(), -corner.conjugate()])
