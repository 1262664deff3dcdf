"""Finds a threshold by bisection, so that a test can state it exactly."""

from bisect import bisect_left


def last(holds, start, end, step=1):
    """The last value for which `holds` is true, going from `start`, where it is, to `end`."""
    assert holds(start)
    assert not holds(end)
    step = step if end > start else -step

    def value(count):
        return round(start + count * step, 9)

    counts = range(round((end - start) / step))
    return value(bisect_left(counts, True, key=lambda count: not holds(value(count))) - 1)
