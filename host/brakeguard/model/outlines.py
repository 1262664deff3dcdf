"""The size of each class of object, for deciding contact. The rules and the simulator share it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Outline:
    """A rectangle: `width_m` across the own vehicle's path and `length_m` along it."""

    width_m: float
    length_m: float

    def crossing(self) -> "Outline":
        """The same object, turned to cross the path at right angles."""
        return Outline(self.length_m, self.width_m)

    def reach_m(self, own_width_m: float) -> float:
        """How far its centre can be from the own centre line and still be hit."""
        return (self.width_m + own_width_m) / 2


# Keyed by signals.OBJECT_CLASSES, each facing the way the own vehicle drives. The car's width is
# that of Euro NCAP's target; the other figures are assumptions.
OUTLINES = {
    "unknown": Outline(1.712, 4.0),
    "vehicle": Outline(1.712, 4.0),
    "pedestrian": Outline(0.5, 0.5),
    "bicycle": Outline(0.5, 1.9),
}
