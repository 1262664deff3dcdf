from itertools import cycle, islice

import pytest

from c_core.units.parts import assign, dirty, lib, signals


def strokes_um(samples, interval_ms=60):
    """Each sample is the time since the last, and the travel."""
    pedal = assign(dirty("pedal"), known=0)
    return [
        lib.bg_pedal_stroke_um(pedal, signals(ms, travel_um=travel_um), interval_ms)
        for ms, travel_um in samples
    ]


@pytest.mark.parametrize("interval_ms", [30, 64, 100])
@pytest.mark.parametrize("ticks_ms", [[1], [2], [7], [10], [3, 0, 25, 1]])
def test_a_steady_movement_gives_the_travel_of_one_interval(ticks_ms, interval_ms):
    samples, times_ms = [(1, 5000)], [0]
    for ms in islice(cycle(ticks_ms), 150):
        times_ms.append(times_ms[-1] + ms)
        samples.append((ms, 5000 + 100 * times_ms[-1]))
    assert strokes_um(samples, interval_ms) == [100 * min(ms, interval_ms) for ms in times_ms]


def test_a_jump_fades_from_the_interval_over_one_mark_of_10_ms():
    found = strokes_um([(1, 1000)] + [(1, 2000)] * 70)
    assert found[1:61] == [1000] * 60
    assert found[60:] == list(range(1000, -1, -100))


@pytest.mark.parametrize(("gap_ms", "stroke_um"), [(50, 9000), (51, 0)])
def test_a_movement_during_a_longer_gap_than_50_ms_is_not_timed(gap_ms, stroke_um):
    assert strokes_um([(1, 1000), (gap_ms, 10_000)]) == [0, stroke_um]


@pytest.mark.parametrize(("travel_um", "stroke_um"), [(1, 5001), (0, 0)])
def test_a_pedal_that_is_not_pressed_makes_no_stroke(travel_um, stroke_um):
    assert strokes_um([(1, -5000), (1, travel_um)]) == [0, stroke_um]


def test_a_mark_keeps_the_sample_at_which_it_fell_due():
    assert strokes_um([(1, 1000), (10, 2000), (0, 5000), (30, 5000)], 30)[-1] == 3000
