"""Following objects, finding parked cars and cutting a recording, exactly at the edges."""

import math
from dataclasses import replace

import numpy as np
import pytest

from brakeguard.rules import false_reaction, splitting, tracks
from brakeguard.rules.limit import Limit
from brakeguard.rules.series import Span
from brakeguard.rules.tracks import Track
from host.rules.builders import clause, judged, passing, signal
from host.rules.edges.scenes import TINY, case_of, moving, run_of

NAN = math.nan


def count(time_s, **columns):
    return len(tracks.tracks(run_of(time_s, **columns)))


@pytest.mark.parametrize(
    ("seconds", "metres", "approached"), [(1, 1, True), (1 - TINY, 1, False), (1, 1 - TINY, False)]
)
def test_an_object_is_approached_over_1_s_and_1_m(seconds, metres, approached):
    assert Track(signal([0, seconds], [metres, 0]), None, None, "").approached == approached


@pytest.mark.parametrize(("lateral_m", "beside_m"), [([-9, -2], 0.5), ([9, 1], 0)])
def test_the_path_reaches_1500_mm_to_each_side(lateral_m, beside_m):
    assert (
        Track(signal([0, 1], [9, 8]), None, signal([0, 1], lateral_m), "").beside_path_m == beside_m
    )


@pytest.mark.parametrize("dropout", [[], [NAN]])
@pytest.mark.parametrize("step_s", [1, 2])
@pytest.mark.parametrize(
    ("column", "rate_mps", "gate_m", "growth_mps"),
    [("range_m", 0, 6, 5), ("range_m", NAN, 6, 35), ("lateral_m", 0, 2, 5)],
)
def test_a_sample_within_the_gate_is_the_same_object(
    column, rate_mps, gate_m, growth_mps, step_s, dropout
):
    def objects(off_m):
        columns = {"range_m": [50, *dropout, 50], "range_rate_mps": rate_mps}
        columns[column] = [50, *dropout, 50 + off_m]
        return count(np.linspace(0, step_s, 2 + len(dropout)), **columns)

    reach_m = gate_m + growth_mps * step_s
    assert (objects(reach_m), objects(reach_m + TINY)) == (1, 2)


def test_a_dropout_lasts_2_s_at_most():
    assert [count([0, 1, back_s], range_m=[9, NAN, 9]) for back_s in (2, 2 + TINY)] == [1, 2]


def test_a_slot_that_is_sampled_more_slowly_than_that_has_no_dropout():
    assert count([0, 3], range_m=[50, 50 + 6 + 5 * 3], range_rate_mps=0) == 1


def test_two_samples_of_one_instant_are_two_objects():
    assert count([0, 1, 2], obj1_range_m=[9, 9, NAN], obj2_range_m=[NAN, 9, 9]) == 2
    back_again = [9, NAN, 9, 9, NAN]
    assert count(range(5), obj1_range_m=back_again, obj2_range_m=[NAN, NAN, NAN, 9, 9]) == 2


def test_a_sample_goes_to_the_object_that_it_fits_best():
    run = run_of(
        [0, 1, 2],
        obj1_range_m=[9, NAN, NAN],
        obj2_range_m=[12, NAN, NAN],
        obj8_range_m=[NAN, NAN, 11],
    )
    assert [each.range_m.values.tolist() for each in tracks.tracks(run)] == [[9], [12, 11]]
    assert count([0, 1, 2], obj1_range_m=[9, NAN, 9], obj2_range_m=[200, NAN, NAN]) == 2


@pytest.mark.parametrize(
    ("range_m", "rate_mps", "samples"), [(TINY, -0.5 - TINY, 1), (9, -0.5, 2), (0, -1, 2)]
)
def test_a_report_is_held_if_a_moving_object_keeps_its_range(range_m, rate_mps, samples):
    [track] = tracks.tracks(run_of([0, 1], range_m=range_m, range_rate_mps=rate_mps))
    assert len(track.range_m.values) == samples


def test_gaps_in_a_channel_are_filled_and_the_class_is_the_commonest():
    run = run_of([0, 1, 2], range_m=[9, 8, 7], lateral_m=[0, NAN, 1], obj1_class=[1, 3, 3])
    [track] = tracks.tracks(run)
    assert (track.lateral_m.values.tolist(), track.kind) == ([0, 0.5, 1], "bicycle")


def test_between_slower_samples_a_place_is_interpolated_and_a_class_is_held():
    run = run_of(range(5), range_m=[9, 8, 7, 6, 5])
    slow = {"obj1_lateral_m": signal([0, 4], [0, 2]), "obj1_class": signal([0, 4], [3, 1])}
    [track] = tracks.tracks(replace(run, channels={**run.channels, **slow}))
    assert (track.lateral_m.values.tolist(), track.kind) == ([0, 0.5, 1, 1.5, 2], "bicycle")


def test_the_target_is_the_object_that_comes_nearest():
    run = run_of([0, 2], obj1_range_m=[30, 20], obj2_range_m=[60, 10])
    assert tracks.target(run, "vehicle").range_m.values[0] == 60


@pytest.mark.parametrize(("kmh", "kept"), [(0.5 + TINY, 1), (0.5, 0)])
def test_a_reaction_counts_if_the_vehicle_moves_during_it(kmh, kept):
    run = run_of([0, 1], speed_kmh=[0, kmh])
    assert len(false_reaction._while_driving(run, [Span(0, 1)])) == kept


@pytest.mark.parametrize(
    ("arguments", "verdict"),
    [
        ({"start_m": 59.96}, "pass"),
        ({"start_m": 59.94}, "invalid"),
        ({"beyond_m": -0.04}, "pass"),
        ({"beyond_m": -0.06}, "invalid"),
        ({"start_m": 59.94, "stagger": 1}, "invalid"),
    ],
)
def test_the_60_m_up_to_the_nearer_car_are_measured_to_a_tenth(arguments, verdict):
    assert clause(judged("r131-false-reaction", passing(**arguments)), "60 m").verdict == verdict


def layout(*lateral_m):
    cars = {}
    for slot, side_m in enumerate(lateral_m, 1):
        cars |= {f"obj{slot}_range_m": [20, 10], f"obj{slot}_lateral_m": side_m}
    case = case_of(run_of([0, 1], **cars))
    return false_reaction.parked_cars(case, signal([0, 1], [0, 10]), Limit("", "gap")).clauses


def test_a_pair_of_cars_has_one_on_each_side_and_the_nearest_pair_counts():
    assert layout(3, 0)[0].verdict == layout(0, -3)[0].verdict == "unchecked"
    assert layout(9, 0.5, -0.5)[0].measured == 1 - 1.712
    assert layout(9, 3)[-1].measured == pytest.approx(3 - (1.712 + 1.815) / 2)


def test_a_parked_car_is_placed_from_the_further_half_of_its_ranges():
    track = Track(signal([0, 1, 2], [30, 20, 10]), None, None, "")
    assert false_reaction.place(track, signal([0, 1, 2], [0, 12, 50]))[0] == 31


@pytest.mark.parametrize(
    ("find", "from_kmh", "to_kmh"),
    [(splitting.brake_assist_stops, 80, 15), (splitting.adhesion_stops, 30, 2)],
)
def test_a_stop_runs_from_its_speed_down_to_another(find, from_kmh, to_kmh):
    def stops(top_kmh, between_kmh):
        return len(find(run_of(range(5), speed_kmh=[0, top_kmh, between_kmh, top_kmh, 0])))

    assert stops(from_kmh, to_kmh) == 2
    assert stops(from_kmh, to_kmh + TINY) == 1
    assert stops(from_kmh - TINY, 0) == 0


@pytest.mark.parametrize(
    ("changes", "found"),
    [
        ({}, 1),
        ({"range_m": 40 - TINY}, 1),
        ({"range_m": 40}, 0),
        ({"range_m": TINY}, 1),
        ({"range_m": 0}, 0),
        ({"own_kmh": 5 + TINY}, 1),
        ({"own_kmh": 5}, 0),
        ({"time_s": [0, 0.5 - TINY]}, 0),
        ({"lost_s": 0}, 1),
        ({"lost_s": -TINY}, 0),
    ],
)
def test_closing_in_takes_half_a_second_under_4_s_while_driving(changes, found):
    assert len(splitting._closings(moving(**{"time_s": [0, 0.5], "range_m": 2} | changes))) == found


def next_start_s(before, after, after_s):
    closings = splitting._Closing(Span(0, 1), before), splitting._Closing(Span(after_s, 20), after)
    return splitting._next_start_s(*closings)


def test_another_target_begins_another_run_after_a_pause_or_once_the_first_is_lost():
    first, second = moving([0, 2], 9), moving([2, 20], 9)
    assert (next_start_s(first, second, 6), next_start_s(first, second, 6 - TINY)) == (3.5, None)
    assert next_start_s(first, moving([9, 20], 9), 9) == 7
    assert next_start_s(first, moving([3, 20], 9), 3) == math.nextafter(2, 3)


@pytest.mark.parametrize(("opened_m", "start_s"), [(10, 2), (10 - TINY, None)])
def test_the_same_target_does_so_once_the_range_has_opened_by_10_m(opened_m, start_s):
    same = moving([1, 2, 3], [4, 4 + opened_m, 8])
    assert next_start_s(same, same, 3) == start_s


@pytest.mark.parametrize(("lateral_m", "parts"), [(4, 2), (4 + TINY, 1)])
def test_only_objects_near_the_path_make_runs(lateral_m, parts):
    ranges_m = [50, 30, 20, 45, 60, 30, 20, 10]
    run = run_of(range(8), speed_kmh=36, range_m=ranges_m, lateral_m=lateral_m)
    assert len(splitting.approaches(run)) == parts
