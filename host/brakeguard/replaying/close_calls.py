"""Picking the moments of a run that are worth explaining although the core did not act.

This only ranks the core's own figures. Why it held back is always the core's own reason.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from brakeguard.core.binding import Records, lib
from brakeguard.core.fields import IDS, UNKNOWN
from brakeguard.core.views import View, view_in

Kind = Literal["on course", "nearest", "off course", "driver", "pedal", "warned"]

# Enough to leave some once those around the events are taken out.
_MOST_KEPT = 200
_MOST_TOLD: dict[Kind, int] = {
    "on course": 3,
    "nearest": 1,
    "off course": 3,
    "driver": 3,
    "pedal": 3,
}
# Moments this near to an event, or to one another, are told once.
_SAME_OCCASION_S = 2.0
_SAME_STOP_S = 5.0
_SAME_OBJECT_S = 10.0
# An object that is further off than this is nobody's near miss.
_NEAR_TTC_MS = 4000
# Nor is one that needs less than this share of what a warning takes.
_LEAST_SHARE = 0.25
# Every object is unconfirmed at first, which is no news of one that is further aside than this.
_BESIDE_MM = 2000
_HARD_BRAKING_MMPS2 = 4000


class CloseCall(NamedTuple):
    """`place` is the object's index in the view. A higher `rank` is a closer call."""

    rank: float
    tick: int
    view: View
    place: int

    @property
    def seen(self) -> View:
        return self.view.explanation.aebs.objects[self.place]


class Occasion(NamedTuple):
    """The ticks of something that is told already, and its object if it has one."""

    first: int
    last: int
    object: int | None


class CloseCalls:
    """Takes a run's views in order, and keeps only a few of them however long it is."""

    def __init__(self, tick_ms: int) -> None:
        self._ticks_per_s = 1000 / tick_ms
        self._kept: dict[Kind, list[CloseCall]] = {kind: [] for kind in get_args(Kind)}

    def add(self, views: Records) -> None:
        aebs, bas = views["explanation"]["aebs"], views["explanation"]["bas"]
        objects = aebs["objects"]
        idle = (views["output"]["phase"] == lib.BG_PHASE_IDLE)[:, None]
        tracked = np.arange(lib.BG_MAX_TRACKS) < aebs["object_count"][:, None]
        # A track runs on for a moment after its last report, and its figures then run wild.
        reported = tracked & (
            (objects["unseen_ms"] == 0) | (objects["reason"] == lib.BG_REASON_LOST)
        )
        present = idle & reported
        need, ttc_ms = objects["warning_needed_mmps2"], objects["ttc_ms"]
        share = np.where(need == UNKNOWN, 0, need) / np.maximum(
            objects["warning_threshold_mmps2"], 1
        )
        on_course = objects["reason"] >= lib.BG_REASON_MAY_YIELD
        no_call = objects["reason"] < lib.BG_REASON_WARN
        # Past the threshold the need soon has no bound, so the time to collision ranks those.
        urgency = np.where(share < 1, share, 2 - ttc_ms / UNKNOWN)
        self._keep("on course", views, urgency, present & on_course & (share >= _LEAST_SHARE))
        self._keep("nearest", views, -objects["range_mm"], reported & on_course & no_call)
        urgent = present & ~on_course & (share >= 1) & (ttc_ms <= _NEAR_TTC_MS)
        aside_mm = np.abs(objects["offset_mm"])
        urgent &= (objects["reason"] != lib.BG_REASON_UNCONFIRMED) | (aside_mm <= _BESIDE_MM)
        self._keep("off course", views, -aside_mm, urgent)
        warning = (views["output"]["phase"] == lib.BG_PHASE_WARNING)[:, None]
        braking_share = objects["needed_decel_mmps2"] / np.maximum(
            objects["brake_threshold_mmps2"], 1
        )
        self._keep("warned", views, braking_share, warning & reported & ~no_call)

        slowing = aebs["own_decel_mmps2"][:, None]
        working = (aebs["status"] == lib.BG_STATUS_READY)[:, None]
        self._keep("driver", views, slowing, idle & working & (slowing >= _HARD_BRAKING_MMPS2))

        by_force = bas["pedal_speed_mmps"] == UNKNOWN
        effort = np.where(by_force, bas["pedal_force_n"], bas["pedal_speed_mmps"])
        pressed = (bas["reason"] != lib.BG_PEDAL_RELEASED) & (views["output"]["bas_active"] == 0)
        self._keep("pedal", views, effort[:, None], pressed[:, None])

    def closest(self, kind: Kind, known: Sequence[Occasion]) -> list[CloseCall]:
        """In the order of time, without those that are part of a `known` occasion."""
        margin = _SAME_OCCASION_S * self._ticks_per_s
        told: list[CloseCall] = []
        for call in self._kept[kind]:
            is_known = any(
                each.first - margin <= call.tick <= each.last + margin
                and (each.object is None or (each.object - call.seen.id) % IDS == 0)
                for each in known
            )
            if not is_known and not any(self._repeats(kind, call, other) for other in told):
                told.append(call)
        return sorted(told[: _MOST_TOLD[kind]], key=lambda call: call.tick)

    def closest_between(self, kind: Kind, first: int, last: int) -> CloseCall | None:
        return next((call for call in self._kept[kind] if first <= call.tick <= last), None)

    def _repeats(self, kind: Kind, call: CloseCall, other: CloseCall) -> bool:
        apart_s = abs(call.tick - other.tick) / self._ticks_per_s
        if kind in ("driver", "pedal"):
            return apart_s <= _SAME_STOP_S
        return bool(call.seen.id == other.seen.id and apart_s <= _SAME_OBJECT_S)

    def _keep(
        self, kind: Kind, views: Records, ranks: NDArray[np.number], wanted: NDArray[np.bool_]
    ) -> None:
        """Of each track, the best view in each second."""
        rows, indexes = np.nonzero(wanted)
        best_first = np.argsort(-ranks[rows, indexes], kind="stable")
        rows, indexes = rows[best_first], indexes[best_first]
        seconds = views["tick"][rows] // round(self._ticks_per_s)
        firsts = np.unique(seconds * lib.BG_MAX_TRACKS + indexes, return_index=True)[1]
        picked = np.sort(firsts)[:_MOST_KEPT]
        calls = self._kept[kind]
        for row, index in zip(rows[picked].tolist(), indexes[picked].tolist(), strict=True):
            view = view_in(views, row)
            calls.append(CloseCall(float(ranks[row, index]), view.tick, view, index))
        calls.sort(key=lambda call: -call.rank)
        del calls[_MOST_KEPT:]
