"""Measurements on sampled signals. Times are in seconds, and need not be evenly spaced."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from brakeguard.model.run import Channel, Floats

Flags = NDArray[np.bool_]

KMH_PER_MPS = 3.6

# In a channel as slow as this, or one that is logged only when it changes, one sample is a state.
_SLOWEST_S = 0.15
_ENOUGH_SAMPLES = 10_000


class Span(NamedTuple):
    start_s: float
    end_s: float

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s


def spans(time_s: Floats, active: Flags, bridging_s: float = 0.0) -> list[Span]:
    """From each rise to the next fall, or to the last sample. Short pauses are bridged."""
    edges = np.flatnonzero(np.diff(active, prepend=False, append=False))
    times = time_s[np.minimum(edges, len(time_s) - 1)].reshape(-1, 2)
    return bridged([Span(*pair) for pair in times.tolist()], bridging_s)


def bridged(parts: list[Span], bridging_s: float) -> list[Span]:
    """Joins spans that overlap, or are at most `bridging_s` apart."""
    joined: list[Span] = []
    for part in sorted(parts):
        if joined and part.start_s - joined[-1].end_s <= bridging_s:
            joined[-1] = Span(joined[-1].start_s, max(joined[-1].end_s, part.end_s))
        else:
            joined.append(part)
    return joined


def first_time(time_s: Floats, active: Flags) -> float | None:
    return float(time_s[active.argmax()]) if active.any() else None


def lasting(time_s: Floats, active: Flags, least_s: float, bridging_s: float = 0.0) -> list[Span]:
    """The spans that last for `least_s`, and for more than one sample.

    A state that the recording ends in needs only two samples.
    """
    found = spans(time_s, active, bridging_s)
    if not found:
        return []
    interval = min(_interval_s(time_s), _SLOWEST_S)
    shortest_s = max(least_s - interval / 2, 1.5 * interval)
    cut_short = active[-2:].all() or (active[-1] and interval == _SLOWEST_S)
    return [
        span for span in found if span.length_s >= shortest_s or (cut_short and span is found[-1])
    ]


def onset(time_s: Floats, active: Flags, least_s: float, bridging_s: float = 0.0) -> float | None:
    """When the first lasting span starts."""
    found = lasting(time_s, active, least_s, bridging_s)
    return found[0].start_s if found else None


def knee(signal: Channel, span: Span, per_s: float) -> float:
    """The last sample in `span` before the signal starts to rise faster than `per_s`."""
    part = within(signal, *span)
    return float(part.time_s[(part.values - per_s * (part.time_s - span.start_s)).argmin()])


def at(signal: Channel, time_s: float) -> float:
    """Interpolated, and level beyond the ends."""
    return float(np.interp(time_s, signal.time_s, signal.values))


def resampled(signal: Channel, time_s: Floats) -> Floats:
    """As `at`, for many times."""
    return np.asarray(np.interp(time_s, signal.time_s, signal.values))


def within(signal: Channel, start_s: float, end_s: float = math.inf) -> Channel:
    """The samples from `start_s` to `end_s`, or one interpolated sample if there is none."""
    rows = slice(signal.time_s.searchsorted(start_s), signal.time_s.searchsorted(end_s, "right"))
    if rows.start >= rows.stop:
        return Channel(np.array([start_s]), np.array([at(signal, start_s)]))
    return Channel(signal.time_s[rows], signal.values[rows])


def reaches(signal: Channel, level: float) -> float | None:
    """When the signal first rises to `level`, interpolated."""
    reached = signal.values >= level
    if not reached.any():
        return None
    row = int(reached.argmax())
    pair = slice(max(row - 1, 0), row + 1)
    return float(np.interp(level, signal.values[pair], signal.time_s[pair]))


def falls_to(signal: Channel, level: float) -> float | None:
    """When the signal first falls to `level`, interpolated."""
    return reaches(Channel(signal.time_s, -signal.values), -level)


def integral(signal: Channel) -> Channel:
    steps = np.diff(signal.time_s) * (signal.values[1:] + signal.values[:-1]) / 2
    return Channel(signal.time_s, np.concatenate(([0.0], steps.cumsum())))


def distance_m(speed_kmh: Channel) -> Channel:
    return integral(Channel(speed_kmh.time_s, speed_kmh.values / KMH_PER_MPS))


def mean(signal: Channel, start_s: float, end_s: float) -> float:
    """The mean over time."""
    part = within(signal, start_s, end_s)
    length_s = part.time_s[-1] - part.time_s[0]
    return float(integral(part).values[-1] / length_s if length_s else part.values[0])


def trend(signal: Channel, start_s: float, end_s: float) -> tuple[float, float]:
    """The value at `end_s` and the slope of the best straight line, which averages noise out."""
    part = within(signal, start_s, end_s)
    times = part.time_s - end_s
    centred = times - times.mean()
    slope = float(centred @ part.values / (centred @ centred)) if len(times) > 1 else 0.0
    return float(part.values.mean() - slope * times.mean()), slope


def mean_error(signal: Channel, span: Span) -> float:
    """The standard error of the mean over `span`, by the scatter about the best straight line."""
    part = within(signal, *span)
    last, per_s = trend(signal, *span)
    scatter = part.values - last - per_s * (part.time_s - span.end_s)
    return float(scatter.std() / math.sqrt(len(scatter)))


def latest(signal: Channel, time_s: float, window_s: float) -> float:
    """The value at `time_s` by the trend that leads up to it, whatever happens afterwards."""
    three_samples_s = 3 / max(rate_hz(signal), 1.0)
    return trend(signal, time_s - max(window_s, three_samples_s), time_s)[0]


def slope(signal: Channel, window_s: float) -> Channel:
    """The rate of change over a centred window."""
    times, values = signal.time_s, signal.values
    before = np.maximum(times - window_s / 2, times[0])
    after = np.minimum(times + window_s / 2, times[-1])
    change = np.interp(after, times, values) - np.interp(before, times, values)
    return Channel(times, change / np.maximum(after - before, 1e-9))


def rate_hz(signal: Channel) -> float:
    """The mean sampling rate, which a gap lowers."""
    length_s = signal.time_s[-1] - signal.time_s[0]
    return float((len(signal.time_s) - 1) / length_s) if length_s else 0.0


def interval_s(signal: Channel) -> float:
    """The usual time from one sample to the next, which a gap leaves alone."""
    return _interval_s(signal.time_s)


def _interval_s(time_s: Floats) -> float:
    return float(np.median(np.diff(time_s[:_ENOUGH_SAMPLES]))) if len(time_s) > 1 else math.inf


def longest_gap_s(signal: Channel, span: Span) -> float:
    """The longest part of `span` without a sample."""
    rows = slice(*signal.time_s.searchsorted(span))
    return float(np.diff(signal.time_s[rows], prepend=span.start_s, append=span.end_s).max())


def patched(signal: Channel, substitute: Channel, reach_s: float) -> Channel:
    """The signal, with the substitute's samples wherever it has none within `reach_s`."""
    first, last = (signal.time_s.searchsorted(substitute.time_s + by) for by in (-reach_s, reach_s))
    needed = first == last
    if not needed.any():
        return signal
    time_s = np.concatenate((signal.time_s, substitute.time_s[needed]))
    order = time_s.argsort()
    return Channel(time_s[order], np.concatenate((signal.values, substitute.values[needed]))[order])


def smoothed(signal: Channel, window_s: float) -> Channel:
    """The mean over a centred window, which narrows at the ends so that a slope stays as it is."""
    time_s, area = signal.time_s, integral(signal)
    half_s = np.minimum(window_s / 2, np.minimum(time_s - time_s[0], time_s[-1] - time_s))
    # Whole samples only, since the area between two of them is not a straight line.
    first = time_s.searchsorted(time_s - half_s - 1e-6)
    last = time_s.searchsorted(time_s + half_s + 1e-6, "right") - 1
    rows = np.arange(len(time_s))
    reach = np.minimum(rows - first, last - rows)
    first, last = rows - reach, rows + reach
    swept, length_s = area.values[last] - area.values[first], time_s[last] - time_s[first]
    return Channel(time_s, np.divide(swept, length_s, signal.values.copy(), where=reach > 0))


def means(signal: Channel, window_s: float) -> Floats:
    """The mean of every whole window, so that a limit is held against the signal, not its noise."""
    count = min(max(round(window_s * rate_hz(signal)), 1), len(signal.values))
    sums: Floats = np.concatenate(([0.0], signal.values.cumsum()))
    return (sums[count:] - sums[:-count]) / count


def largest(signal: Channel, span: Span, window_s: float) -> float:
    """The greatest size, of either sign, that a window's mean has during `span`."""
    return float(np.abs(means(within(signal, *span), window_s)).max())


def despiked(signal: Channel, window_s: float) -> Channel:
    """A running median, which removes noise and leaves a step where it is."""
    interval = interval_s(signal)
    half = max(int(window_s / interval / 2 + 1e-6), 1) if interval < _SLOWEST_S else 0
    windows = sliding_window_view(np.pad(signal.values, half, "edge"), 2 * half + 1)
    return Channel(signal.time_s, np.partition(windows, half)[:, half])


def low_passed(signal: Channel, cutoff_hz: float, order: int) -> Channel:
    """A Butterworth filter, forwards and backwards. A signal too slow for it stays as it is."""
    rate = rate_hz(signal)
    if rate <= 2 * cutoff_hz:
        return signal
    from scipy.signal import butter, sosfiltfilt

    even_s = np.linspace(signal.time_s[0], signal.time_s[-1], len(signal.time_s))
    values = np.interp(even_s, signal.time_s, signal.values)
    sections = butter(order, cutoff_hz, fs=rate, output="sos")
    # Mirrored ends, since the default would pin each end to its one noisy sample.
    padding = min(round(2 * rate / cutoff_hz), len(values) - 1)
    return Channel(even_s, sosfiltfilt(sections, values, padtype="even", padlen=padding))
