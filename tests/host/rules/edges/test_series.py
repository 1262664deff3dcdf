"""The measurements on signals, exactly at their edges."""

import numpy as np
import pytest
from pytest import approx

from brakeguard.rules import series
from brakeguard.rules.series import Span
from host.rules.builders import signal


def test_spans_join_when_they_overlap_or_the_pause_is_short_enough():
    parts = [Span(5, 6), Span(0, 4), Span(1, 2), Span(7.5, 8)]
    assert series.bridged(parts, 1) == [Span(0, 6), Span(7.5, 8)]


def test_a_level_is_reached_on_touching_it():
    hump = signal([0, 1, 2], [0, 4, 0])
    assert [series.reaches(hump, level) for level in (-1, 1, 4, 4.01)] == [0, 0.25, 1, None]


def test_a_stretch_without_samples_has_an_interpolated_one():
    assert series.within(signal([0, 1], [0, 4]), 0.25, 0.5).values.tolist() == [1]


def test_a_trend_needs_two_samples():
    ramp = signal([0, 1], [0, 4])
    assert (series.trend(ramp, 0, 1), series.trend(ramp, 0.5, 1)) == ((4, 4), (4, 0))


def test_the_latest_value_rests_on_three_samples_however_short_the_window():
    rising = signal([0, 0.5, 1, 1.5, 2], [0, 1, 2, 3, 4])
    assert series.latest(rising, 2.25, 0.1) == approx(4.5)


def test_a_slope_is_one_sided_at_the_ends():
    assert series.slope(signal([0, 1, 2], [0, 1, 4]), 2).values.tolist() == [1, 2, 3]


@pytest.mark.parametrize(("window_s", "means"), [(0.1, [0, 2, -8]), (2, [1, -3]), (9, [-2])])
def test_a_window_holds_from_one_sample_to_all(window_s, means):
    values = signal([0, 1, 2], [0, 2, -8])
    assert series.means(values, window_s).tolist() == means
    assert series.largest(values, Span(0, 2), window_s) == max(map(abs, means))


def test_a_filter_needs_more_than_two_samples_a_cycle():
    zigzag = signal(np.arange(41) / 4, np.arange(41) % 2)
    assert series.low_passed(zigzag, 2, 2) is zigzag
    assert series.low_passed(zigzag, 1.99, 2) is not zigzag


def test_a_signal_shorter_than_the_filters_run_in_is_still_filtered():
    level = signal(np.arange(20) / 500, [7] * 20)
    assert series.low_passed(level, 2, 2).values == approx(7)
