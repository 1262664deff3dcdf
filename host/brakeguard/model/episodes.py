"""What the report shows of the traffic: all of a short run, or a long one around its events."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.outlines import Outline
from brakeguard.model.plot import TIME, Actor, Episode, Line, Mark, Plot, Scene, Style, line
from brakeguard.model.result import Event, Result
from brakeguard.model.run import Floats, Run
from brakeguard.model.trace import Trace
from brakeguard.model.tracks import Track, tracks_of
from brakeguard.model.vehicle import Vehicle

_WHOLE_S = 60.0
_BEFORE_S, _AFTER_S = 6.0, 3.0
_MOST_EPISODES = 6
_STEP_S = 0.1

_PLOTTED_TTC_S = 8.0
_PLOTTED_NEED_MPS2 = 15.0
# The core knows an id by its low byte, and a range as it has filtered it.
_IDS = 256
_SAME_PLACE_M = 3.0
_THREAT_PLACE = ("object", "threat_range_m", "threat_lateral_m")
_PLOTTED_BEHIND_M = 5.0
_SLOWEST_TURNING_MPS = 1.0

_GRAVITY = {"emergency_braking": 3, "partial_braking": 2, "warning": 1}


def with_episodes(
    result: Result,
    run: Run,
    vehicle: Vehicle,
    trace: Trace | None = None,
    names: Sequence[str] = (),
) -> Result:
    """Without a `trace` there is no core's view, and so no threat. `names` go by slot."""
    if "speed_kmh" not in run:
        return result
    events = [event for event in result.events if event.kind in _GRAVITY]
    first_s, last_s = (float(each) for each in run.time_s[[0, -1]])
    is_whole = last_s - first_s <= _WHOLE_S
    spans = [(first_s, last_s)] if is_whole else _spans(events, trace)
    episodes = []
    for start_s, end_s in spans:
        start_s, end_s = max(start_s, first_s), min(end_s, last_s)
        onsets_s = [event.start_s for event in events if start_s <= event.start_s <= end_s]
        time_s = np.unique(np.round([*np.arange(start_s, end_s, _STEP_S), *onsets_s, end_s], 6))
        stretch = _Stretch(run, trace, time_s, tracks_of(run, time_s, names), events)
        if stretch.tracks:
            plots = stretch.plots() + (() if is_whole else stretch.motion())
            title = "" if is_whole else f"From {start_s:.1f} to {end_s:.1f} s"
            episodes.append(Episode(title, stretch.scene(vehicle), plots))
    return replace(result, episodes=tuple(episodes))


def _spans(events: Sequence[Event], trace: Trace | None) -> list[tuple[float, float]]:
    """Around the gravest events, or else around the moment that came nearest to one."""
    groups: list[list[Event]] = []
    for event in events:
        if (
            groups
            and event.start_s - groups[-1][0].start_s < _WHOLE_S / 2
            and (event.start_s - max(each.end_s for each in groups[-1]) < _BEFORE_S)
        ):
            groups[-1].append(event)
        else:
            groups.append([event])
    groups.sort(key=lambda group: -max(_GRAVITY[event.kind] for event in group))
    moments = [(group[0].start_s, max(each.end_s for each in group)) for group in groups]
    if not moments and trace and np.isfinite(needs := trace.threat["warning_needed_mps2"]).any():
        moments = [(trace.time_of(trace.threat["tick"][np.nanargmax(needs)]),) * 2]
    return [
        (start_s - _BEFORE_S, min(end_s + _AFTER_S, start_s + _WHOLE_S))
        for start_s, end_s in sorted(moments[:_MOST_EPISODES])
    ]


class _Stretch:
    """A part of a run at each time of a grid."""

    def __init__(
        self,
        run: Run,
        trace: Trace | None,
        time_s: Floats,
        tracks: Sequence[Track],
        events: Sequence[Event],
    ) -> None:
        self._run, self._trace, self._time_s, self.tracks = run, trace, time_s, tracks
        self._events = [e for e in events if e.start_s <= time_s[-1] and e.end_s >= time_s[0]]
        self._marks = tuple(Mark(event.name, event.start_s) for event in self._events)
        if run.origin == "simulated" and trace:
            self.tracks = [*tracks, *self._unrecorded_threats()]
        self._threat = self._threat_tracks()

    def plots(self) -> tuple[Plot, ...]:
        ranges = np.array([track.range_m for track in self.tracks])
        threat_m = np.where(
            self._threat < 0, np.nan, ranges[self._threat, np.arange(len(self._time_s))]
        )
        # The marking is broken where it passes from one track to another.
        threat_m[:-1][np.diff(self._threat) != 0] = np.nan
        ranges[ranges < -_PLOTTED_BEHIND_M] = np.nan
        lines = [
            self._line(track.label, range_m, "track")
            for track, range_m in zip(self.tracks, ranges, strict=True)
        ]
        marked = self._drawn(("the core's threat", threat_m, "threat"))
        plots = [self._plot("Tracks, by the sensor's id", "range (m)", (*lines, *marked))]
        if np.isfinite(self._core("needed_decel_mps2")).any():
            plots += self._decision()
        return tuple(plots)

    def motion(self) -> tuple[Plot, ...]:
        speed = self._drawn(("own", self._column("speed_kmh"), "data"))
        braking = self._drawn(
            ("deceleration", self._column("decel_mps2"), "data"),
            ("demand", self._core("brake_demand_mps2"), "data"),
        )
        plots = self._plot("Speed", "km/h", speed), self._plot("Braking", "m/s2", braking)
        return tuple(plot for plot in plots if plot.lines)

    def scene(self, vehicle: Vehicle) -> Scene:
        def frames(values: Floats | NDArray[np.intp]) -> tuple[float, ...]:
            return tuple(values.tolist())

        time_s = self._time_s
        actions = np.full(len(time_s), "", object)
        for event in sorted(self._events, key=lambda event: _GRAVITY[event.kind]):
            actions[(time_s >= event.start_s) & (time_s <= event.end_s)] = event.name
        speed_kmh = np.nan_to_num(self._column("speed_kmh"))
        turning = np.radians(np.nan_to_num(self._column("yaw_rate_dps")))
        return Scene(
            own=Outline(vehicle.width_m, vehicle.model["length_m"]),
            actors=tuple(
                Actor(
                    track.label,
                    track.outline,
                    *map(frames, (track.range_m, track.lateral_m, track.heading_deg)),
                )
                for track in self.tracks
            ),
            first_shown=int(np.abs(time_s - self._key_s()).argmin()),
            time_s=frames(self._time_s),
            speed_kmh=frames(speed_kmh),
            curvature_per_m=frames(turning / np.maximum(speed_kmh / 3.6, _SLOWEST_TURNING_MPS)),
            action=tuple(actions),
            threat=tuple(map(int, frames(self._threat))),
            ttc_s=frames(self._core("threat_ttc_s")),
            needed_decel_mps2=frames(self._core("needed_decel_mps2")),
        )

    def _decision(self) -> Iterator[Plot]:
        ttc_s = self._core("threat_ttc_s")
        lines = self._drawn(
            ("TTC", np.where(ttc_s <= _PLOTTED_TTC_S, ttc_s, np.nan), "data"),
            ("braking only within", self._core("brake_within_s"), "limit"),
            ("warning only within", self._core("warning_within_s"), "limit"),
        )
        yield self._plot("The threat's time to collision", "TTC (s)", lines)

        def need(name: str) -> Floats:
            return np.minimum(self._core(name), _PLOTTED_NEED_MPS2)

        lines = self._drawn(
            ("now", need("needed_decel_mps2"), "data"),
            ("with margin", need("warning_needed_mps2"), "data"),
            ("braking from", need("brake_from_mps2"), "limit"),
            ("warning from", need("warning_from_mps2"), "limit"),
            ("full braking from", need("full_from_mps2"), "limit"),
        )
        yield self._plot("Needed deceleration", f"m/s2, cut at {_PLOTTED_NEED_MPS2:g}", lines)

    def _threat_tracks(self) -> NDArray[np.intp]:
        """At each time the index of the track that is the core's threat, or -1."""
        ids, range_m, lateral_m = map(self._core, _THREAT_PLACE)
        threat, nearest = np.full(len(ids), -1), np.full(len(ids), np.inf)
        for index, track in enumerate(self.tracks):
            apart_m = np.hypot(track.range_m - range_m, track.lateral_m - lateral_m)
            # Its id outranks its place, since a sensor may give one object several.
            miss = np.where(track.number % _IDS == ids, -1 / (1 + apart_m), apart_m)
            better = (miss < nearest) & (miss <= _SAME_PLACE_M)
            threat[better], nearest[better] = index, miss[better]
        return threat

    def _unrecorded_threats(self) -> Iterator[Track]:
        """A simulated run has its road users, but not the clutter and ghosts of its radar."""
        ids, range_m, lateral_m = map(self._core, _THREAT_PLACE)
        ids[self._threat_tracks() >= 0] = np.nan
        recorded = {track.number % _IDS for track in self.tracks}
        for number in sorted(set(ids[~np.isnan(ids)].astype(int).tolist()) - recorded):
            ahead, aside = (np.where(ids == number, each, np.nan) for each in (range_m, lateral_m))
            yield Track(number, f"{number}: radar only", None, ahead, aside, np.zeros(len(ids)))

    def _key_s(self) -> float:
        """The start of the gravest event, or else when an object was nearest."""
        if self._events:
            return max(self._events, key=lambda event: _GRAVITY[event.kind]).start_s
        apart_m = [np.hypot(track.range_m, track.lateral_m) for track in self.tracks]
        return float(self._time_s[np.nan_to_num(apart_m, nan=np.inf).min(axis=0).argmin()])

    def _core(self, name: str) -> Floats:
        trace = self._trace
        if trace is None:
            return np.full(len(self._time_s), np.nan)
        ticks = np.rint((self._time_s - trace.start_s) * 1000 / trace.tick_ms).astype(np.int64)
        return trace.column(name, ticks)

    def _column(self, name: str) -> Floats:
        channel = self._run.channels.get(name)
        return channel.held(self._time_s) if channel else np.full(len(self._time_s), np.nan)

    def _line(self, label: str, values: Floats, style: Style) -> Line:
        return line(label, self._time_s, values, style)

    def _drawn(self, *lines: tuple[str, Floats, Style]) -> tuple[Line, ...]:
        """Those of the lines that have anything to draw."""
        return tuple(self._line(*each) for each in lines if np.isfinite(each[1]).any())

    def _plot(self, title: str, unit: str, lines: tuple[Line, ...]) -> Plot:
        return Plot(title, TIME, unit, lines, self._marks)
