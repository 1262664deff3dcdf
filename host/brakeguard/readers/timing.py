"""Giving loaded samples their times."""

from dataclasses import replace

import numpy as np

from brakeguard.model.run import Floats
from brakeguard.readers import cells, units
from brakeguard.readers.limits import MAX_DURATION_S
from brakeguard.readers.matching import Plan, stated_unit
from brakeguard.readers.names import TIME
from brakeguard.readers.recording import Loaded, Samples, Unreadable
from brakeguard.readers.values import Evaluator

# Later times are dates, in seconds since 1970. They count from the first sample, like other dates.
_CALENDAR_S = 1e8


def with_times(loaded: Loaded, plan: Plan, notes: list[str]) -> Loaded:
    """Checks the times, and lets sources with equal times share one array."""
    if TIME in plan.entries:
        loaded = _timed_table(loaded, plan)
    else:
        for source, samples in {id(it[1].time_s): it for it in loaded.items()}.values():
            if not samples.batched:
                _require_rising(samples, f"channel {source.label!r}")
    bases = {id(each.time_s): each.time_s for each in loaded.values() if len(each.time_s)}
    if not bases:
        return loaded
    start = np.min([times[0] for times in bases.values()])
    duration = np.max([times[-1] for times in bases.values()]) - start
    if not duration <= MAX_DURATION_S:
        raise Unreadable(
            f"its time spans {duration / 3600:.4g} hours, over the limit of "
            f"{MAX_DURATION_S // 3600}; check the time's unit, and look for a jump in it"
        )
    if abs(start) > _CALENDAR_S and (TIME not in plan.own or abs(start) > 100 * _CALENDAR_S):
        notes.append(f"time counts from the first sample, at {start:.6f} s in the file")
        bases = {key: np.round(times - start, 6) for key, times in bases.items()}
    shared: dict[tuple[int, float, float], Floats] = {}
    for key, times in bases.items():
        twin = shared.setdefault((len(times), times[0], times[-1]), times)
        bases[key] = twin if twin is times or np.array_equal(twin, times) else times
    return {
        source: replace(samples, time_s=bases.get(id(samples.time_s), samples.time_s))
        for source, samples in loaded.items()
    }


def _timed_table(loaded: Loaded, plan: Plan) -> Loaded:
    entry = plan.entries[TIME]
    source = plan.catalogue.of(entry)[0]
    where = f"column {source.label!r}"
    times = Evaluator(loaded, plan.catalogue).samples(TIME, entry)
    if not source.clock and units.is_hhmmss(entry.unit or stated_unit(source)):
        times = replace(times, values=_from_hhmmss(times, where))
    elif times.values is not loaded[source].values:
        times = replace(times, values=np.round(times.values, 9))
    if (untimed := np.isnan(times.values)).any():
        for samples in loaded.values():
            if len(rows := np.flatnonzero(untimed & samples.filled())):
                raise Unreadable(f"{times.place(rows[0])}, {where}: the row has no time")
        times = times.taken(~untimed)
        loaded = {source: samples.taken(~untimed) for source, samples in loaded.items()}
    _require_rising(replace(times, time_s=times.values), where)
    return {source: replace(samples, time_s=times.values) for source, samples in loaded.items()}


def _from_hhmmss(times: Samples, where: str) -> Floats:
    hours, rest = np.divmod(times.values, 10_000)
    minutes, seconds = np.divmod(rest, 100)
    if len(rows := np.flatnonzero((hours < 0) | (hours > 24) | (minutes >= 60) | (seconds > 60))):
        cause = f"{times.values[rows[0]]:.15g} is no time of day (HHMMSS.ss)"
        raise Unreadable(f"{times.place(rows[0])}, {where}: {cause}")
    return cells.elapsed(np.round(hours * 3600 + minutes * 60 + seconds, 6))


def _require_rising(samples: Samples, where: str) -> None:
    time_s = samples.time_s
    if not (rising := time_s[1:] > time_s[:-1]).all():
        row = int(rising.argmin()) + 1
        before, now = time_s[row - 1 : row + 1]
        how = "repeats" if now == before else f"runs backwards, from {before:.15g} s to"
        raise Unreadable(f"{samples.place(row)}, {where}: time {how} {now:.15g} s")
