import re
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

from brakeguard.model.plot import Mark, Plot, line
from brakeguard.report.svg import figures


def drawn(*plots):
    return ElementTree.fromstring(f"<p>{figures(plots)}</p>").findall("figure/svg")


def plot(x, y, *marks):
    return Plot("title", "time", "value", (line("data", x, y),), marks)


def strokes(picture):
    path = picture.find("path[@class='data s0']").get("d")
    return [
        np.array([point.split(",") for point in stroke.split()], dtype=float)
        for stroke in path.split("M")[1:]
    ]


def test_points_and_marks_stand_at_their_ticks():
    (picture,) = drawn(plot([0, 4, 10], [100, 160, 120], Mark("peak", 4)))
    ticks = {text.text: text for text in picture.iter("text")}
    ((start, peak, _),) = strokes(picture)
    assert peak[0] == float(ticks["4"].get("x"))
    assert start[1] - peak[1] == pytest.approx(
        float(ticks["100"].get("y")) - float(ticks["160"].get("y")), abs=1
    )
    assert peak[1] < start[1]
    assert picture.find("path[@class='mark']").get("d").startswith(f"M{peak[0]} ")


def test_values_that_fall_most_of_the_way_to_zero_are_drawn_from_zero():
    (picture,) = drawn(plot([10, 11], [8, 2]))
    assert "0" in [text.text for text in picture.iter("text")]


def test_a_gap_is_not_bridged():
    (picture,) = drawn(plot(range(7), [1, 2, np.nan, 2, 1, np.inf, 1]))
    assert len(strokes(picture)) == 3


def test_straight_stretches_shrink_and_a_spike_of_one_sample_stays():
    y = np.zeros(100_000)
    y[61_234] = 10
    (picture,) = drawn(plot(np.arange(len(y)), y))
    (points,) = strokes(picture)
    assert len(points) == 5
    assert np.ptp(points[:, 1]) > 200


def test_a_curve_keeps_its_shape():
    x = np.linspace(0, 1, 1000)
    (picture,) = drawn(plot(x, x**2))
    (points,) = strokes(picture)
    along = (points - points[0]) / (points[-1] - points[0])
    assert np.interp(x, *along.T) == pytest.approx(x**2, abs=0.003)


def test_a_timeline_labels_its_marks_once():
    pictures = drawn(*[plot([0, 10], [0, 5], Mark("braking", 4))] * 2)
    assert [len(each.findall("path[@class='mark']")) for each in pictures] == [1, 1]
    assert [len(each.findall("text[@class='mark']")) for each in pictures] == [1, 0]


def test_a_timeline_shares_its_axis():
    whole, part = drawn(plot([0, 5, 10], [0, 1, 0]), plot([5, 6], [0, 1]))
    assert strokes(whole)[0][1, 0] == strokes(part)[0][0, 0]


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ([], []),
        ([3], [3]),
        ([0, 1], [np.nan, np.nan]),
        ([0, 1], [0, 1e-300]),
        ([0, 1], [-1e308, 1e308]),
        ([1.7e9, 1.7e9 + 5], [-2, -2]),
    ],
)
def test_odd_data_still_draws(x, y):
    text = figures([plot(x, y, Mark("never", np.nan))])
    assert "<svg" in text
    assert not re.search("nan|inf", text)


def test_crowded_marks_all_show_and_their_labels_do_not_overlap():
    (picture,) = drawn(plot([0, 100], [0, 1], *(Mark("warning", at) for at in range(101))))
    assert len(picture.findall("path[@class='mark']")) == 101
    labels = picture.findall("text[@class='mark']")
    assert len(labels) > 10
    for one, other in combinations(labels, 2):
        apart = abs(float(one.get("x")) - float(other.get("x")))
        assert one.get("y") != other.get("y") or apart > 45
