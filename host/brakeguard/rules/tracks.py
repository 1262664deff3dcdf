"""The objects in a run, each followed through dropouts and from one slot to another."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from brakeguard.errors import InputError
from brakeguard.model.objects import held_rows, slots
from brakeguard.model.outlines import OUTLINES
from brakeguard.model.run import Channel, Floats, Run
from brakeguard.model.signals import OBJECT_CLASSES, object_column
from brakeguard.rules import series
from brakeguard.rules.series import Flags, Span

# A slot's samples are the columns of an array with these rows. NaN is "not recorded".
_TIME, _RANGE, _RATE, _LATERAL, _CLASS = range(5)

# A sample this far from where an object was heading belongs to another object.
_RANGE_GATE_M = 6.0
_LATERAL_GATE_M = 2.0
_GATE_GROWTH_MPS = 5.0
_FASTEST_MPS = 35.0
_LONGEST_DROPOUT_S = 2.0

_IN_PATH_M = 1.5
_LONGEST_REPORT_S = 0.25

# Two tracks are of one body if they keep together for this long, to within this distance.
_TOGETHER_S = 2.0
_ONE_BODY_M = 1.0


@dataclass(frozen=True, eq=False)
class Track:
    """One object, without gaps. `kind` is one of signals.OBJECT_CLASSES."""

    range_m: Channel
    rate_mps: Channel | None
    lateral_m: Channel | None
    kind: str

    @property
    def seen(self) -> Span:
        return Span(float(self.range_m.time_s[0]), float(self.range_m.time_s[-1]))

    def until(self, end_s: float) -> "Track":
        def cut(signal: Channel | None) -> Channel | None:
            return signal and series.within(signal, self.seen.start_s, end_s)

        range_m = series.within(self.range_m, self.seen.start_s, end_s)
        return Track(range_m, cut(self.rate_mps), cut(self.lateral_m), self.kind)

    @property
    def approached(self) -> bool:
        """False for a ghost, and for a slot that holds a constant in place of nothing."""
        return self.seen.length_s >= 1 and bool(np.ptp(self.range_m.values) >= 1)

    @property
    def beside_path_m(self) -> float:
        """How far from the own path it stays; 0 if it is ever in it."""
        if self.lateral_m is None:
            return 0.0
        return max(float(np.abs(self.lateral_m.values).min()) - _IN_PATH_M, 0.0)


def has_objects(run: Run) -> bool:
    return bool(slots(run))


def tracks(run: Run) -> list[Track]:
    pieces = [piece for slot in slots(run) for piece in _pieces(_samples(run, slot))]
    chains: list[list[Floats]] = []
    recent: list[list[Floats]] = []
    for piece in sorted(pieces, key=lambda piece: float(piece[_TIME, 0])):
        head, start_s = piece[:, :1], piece[_TIME, 0]
        recent = [chain for chain in recent if start_s - chain[-1][_TIME, -1] <= _LONGEST_DROPOUT_S]
        earlier = [chain for chain in recent if chain[-1][_TIME, -1] < start_s]
        misses = [_miss(chain[-1][:, -1:], head)[0] for chain in earlier]
        if misses and min(misses) <= 1:
            earlier[misses.index(min(misses))].append(piece)
        else:
            chains.append([piece])
            recent.append(chains[-1])
    return [_track(np.hstack(chain)) for chain in chains]


def target(run: Run, kind: str) -> Track | None:
    """The object that the test is about: the one of `kind`, in the path, that comes nearest."""
    if not has_objects(run):
        raise InputError(f"{run.path or run.name}: no column range_m, which is needed here")

    def rank(track: Track) -> tuple[bool, bool, float, float]:
        other_kind = track.kind not in (kind, "unknown")
        return not track.approached, other_kind, track.beside_path_m, track.range_m.values.min()

    found = sorted(tracks(run), key=rank)
    fronts = (other for other in found[1:] if _is_lost_front(other, found[0]))
    return next(fronts, found[0]) if found else None


def _is_lost_front(other: Track, track: Track) -> bool:
    """Whether `other` is a nearer part of the same body, which is reached though `track` is not.

    A radar may lose a car's bumper at close range, and keep its axle.
    """
    both = Span(max(other.seen.start_s, track.seen.start_s), other.seen.end_s)
    if other.kind != track.kind or both.length_s < _TOGETHER_S or both.end_s > track.seen.end_s:
        return False
    last = series.within(other.range_m, both.end_s - _TOGETHER_S)
    ahead_m = series.resampled(track.range_m, last.time_s) - last.values
    least_m = track.range_m.values.min()
    return bool(
        not other.beside_path_m
        and 0 < least_m < np.median(ahead_m) <= OUTLINES["vehicle"].length_m
        and np.ptp(ahead_m) <= _ONE_BODY_M
        and _aside_m(other, track, both.end_s) <= _ONE_BODY_M
    )


def _aside_m(one: Track, other: Track, time_s: float) -> float:
    if one.lateral_m is None or other.lateral_m is None:
        return 0.0
    return abs(series.at(one.lateral_m, time_s) - series.at(other.lateral_m, time_s))


def _samples(run: Run, slot: int) -> Floats:
    ranges = run.channel(object_column(slot, "range_m"))
    rows = [ranges.time_s, ranges.values]
    for field in ("range_rate_mps", "lateral_m", "class"):
        channel = run.channels.get(object_column(slot, field))
        if channel is None:
            rows.append(np.full_like(ranges.time_s, np.nan))
        elif channel.time_s is ranges.time_s:
            rows.append(channel.values)
        elif field == "class":
            rows.append(channel.held(ranges.time_s))
        else:
            rows.append(channel.interpolated(ranges.time_s))
    return np.array(rows)


def _pieces(samples: Floats) -> Iterator[Floats]:
    """The stretches in which a slot holds one object."""
    present = np.isfinite(samples[_RANGE])
    breaks = (present[1:] != present[:-1]) | (_miss(samples[:, :-1], samples[:, 1:]) > 1)
    for piece in np.split(samples, np.flatnonzero(breaks) + 1, axis=1):
        if np.isfinite(piece[_RANGE, 0]):
            yield piece


def _miss(before: Floats, after: Floats) -> Floats:
    """How far each sample is from where the one before was heading, as a share of the gate."""
    step_s = after[_TIME] - before[_TIME]
    unknown = np.isnan(before[_RATE])
    expected_m = before[_RANGE] + np.where(unknown, 0, before[_RATE]) * step_s
    growth_mps = np.where(unknown, _FASTEST_MPS, _GATE_GROWTH_MPS)
    along = np.abs(after[_RANGE] - expected_m) / (_RANGE_GATE_M + growth_mps * step_s)
    across_m = np.abs(after[_LATERAL] - before[_LATERAL])
    return np.asarray(np.fmax(along, across_m / (_LATERAL_GATE_M + _GATE_GROWTH_MPS * step_s)))


def _briefly_repeated(time_s: Floats, range_m: Floats) -> Flags:
    """With no range rate to tell, a range that soon changes again is one report, held."""
    repeated = np.diff(range_m, prepend=np.nan) == 0
    lasts_s = np.diff(time_s[~repeated], append=np.inf)[np.cumsum(~repeated) - 1]
    return np.asarray(repeated & (lasts_s <= _LONGEST_REPORT_S))


def _track(samples: Floats) -> Track:
    held = held_rows(samples[_RANGE], samples[_RATE])
    held |= np.isnan(samples[_RATE]) & _briefly_repeated(samples[_TIME], samples[_RANGE])
    samples = samples[:, ~(held & (samples[_RANGE] > 0))]
    time_s = samples[_TIME]

    range_m = Channel(time_s, samples[_RANGE])

    def filled(row: int) -> Channel | None:
        known = np.isfinite(samples[row])
        if not known.any():
            return None
        recorded = Channel(time_s[known], samples[row, known])
        if known.all():
            return Channel(time_s, recorded.values)
        if row == _RATE:
            recorded = series.patched(recorded, series.slope(range_m, 0.5), reach_s=0.2)
        return Channel(time_s, series.resampled(recorded, time_s))

    votes = [np.count_nonzero(samples[_CLASS] == code) for code in range(1, len(OBJECT_CLASSES))]
    kind = OBJECT_CLASSES[1 + votes.index(max(votes))] if any(votes) else "unknown"
    return Track(range_m, filled(_RATE), filled(_LATERAL), kind)
