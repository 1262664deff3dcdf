"""How near the vehicle's outline came to each object's, and whether the two touched."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brakeguard.core.binding import Records
from brakeguard.model.outlines import Outline
from brakeguard.model.run import Floats

# Complex numbers are points on the ground: real is ahead, imaginary is to the left.
Points = NDArray[np.complex128]


@dataclass(frozen=True)
class Pass:
    """One object's passage. The gap is infinite if it was never there.

    At contact, `own_kmh` is the vehicle's speed and `impact_kmh` the speed between the two.
    """

    least_gap_m: float
    contact_s: float | None = None
    own_kmh: float = 0.0
    impact_kmh: float = 0.0


def pass_of(time_s: Floats, rows: Records, index: int, own: Outline, other: Outline) -> Pass:
    """The passage of actor `index`, from the world's rows. Any side of either outline counts."""
    views = rows["objects"][:, index]
    centre = views["range_m"] + views["half_depth_m"] + own.length_m / 2 + 1j * views["lateral_m"]
    gap_m = _gap_m(own, other, centre, np.exp(1j * views["turned_rad"]))
    touching = np.flatnonzero(gap_m <= 0)
    if not len(touching):
        return Pass(float(np.fmin.reduce(gap_m, initial=np.inf)))
    first = touching[0]
    relative_mps = np.hypot(views["range_rate_mps"][first], views["lateral_rate_mps"][first])
    return Pass(
        0.0, float(time_s[first]), float(rows["speed_kmh"][first]), float(relative_mps * 3.6)
    )


def _gap_m(own: Outline, other: Outline, centre: Points, facing: Points) -> Floats:
    """The distance between two rectangles, the first at the origin; 0 where they overlap."""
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
