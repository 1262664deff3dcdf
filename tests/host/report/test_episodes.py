"""The tracks, the threat and the view from above that a report gets."""

import numpy as np
import pytest

from brakeguard import Run, read_run
from brakeguard.model.episodes import with_episodes
from brakeguard.model.result import Result
from brakeguard.model.vehicle import load_vehicle
from brakeguard.replaying.open_loop import feed
from brakeguard.report.above import from_above
from brakeguard.targets.core import CoreTarget
from brakeguard.targets.watch import Watch
from host.replaying.runs import EXAMPLES, onsets, stab, wall

CAR = load_vehicle()


def episodes(run):
    result, trace = feed(run, Watch(CoreTarget(), CAR, open_loop=True, log="all"))
    return with_episodes(result, run, CAR, trace).episodes


def lines(plot):
    return {each.label: np.array(each.y) for each in plot.lines}


def test_a_track_keeps_its_line_when_it_changes_slots_and_the_threat_is_marked():
    time_s = np.arange(81) / 20
    ahead = {"range_m": 90 - 20 * time_s, "range_rate_mps": -20, "lateral_m": 0, "id": 1000}
    beside = {"range_m": 30, "range_rate_mps": 0, "lateral_m": 4, "id": 7}
    swapped = np.arange(81) // 8 % 2 == 1
    columns = {
        f"obj{slot}_{name}": np.where(swapped, second[name], first[name])
        for slot, first, second in ((1, ahead, beside), (2, beside, ahead))
        for name in ahead
    }
    [episode] = episodes(Run.from_columns("swaps", time_s=time_s, speed_kmh=72, **columns))
    drawn, times = lines(episode.plots[0]), np.array(episode.scene.time_s)
    assert set(drawn) == {"7", "1000", "the core's threat"}
    assert (drawn["7"] == 30).all()
    assert drawn["1000"] == pytest.approx(90 - 20 * times, abs=1.01)
    assert (drawn["the core's threat"] == drawn["1000"])[times > 0.5].all()
    assert episode.scene.actors[episode.scene.threat[-1]].label == "1000"


def test_a_threat_that_only_the_simulated_radar_saw_gets_a_track_of_its_own():
    seen = wall(obj1_id=131, lateral_m=0.5)
    result, trace = feed(seen, Watch(CoreTarget(), CAR, open_loop=True, log="all"))
    truth = Run.from_columns("clear", origin="simulated", time_s=seen.time_s, speed_kmh=72)
    scene = with_episodes(result, truth, CAR, trace).episodes[0].scene
    [ghost] = scene.actors
    assert (ghost.label, scene.threat[-1]) == ("131: radar only", 0)
    assert ghost.lateral_m[-1] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    ("motion", "heading_deg"),
    [
        ({"range_rate_mps": -20, "lateral_rate_mps": 5}, 90),
        ({"range_rate_mps": -15, "lateral_rate_mps": -5}, 45),
        ({"range_rate_mps": -40}, 0),
        # It stands, and only seems to drift as we turn.
        ({"range_rate_mps": -20, "lateral_rate_mps": -7, "yaw_rate_dps": 10}, 0),
    ],
)
def test_an_outline_points_the_way_that_its_object_moves(motion, heading_deg):
    [episode] = episodes(wall(range_m=40, obj1_class=3, **motion))
    assert abs(episode.scene.actors[0].heading_deg[5]) == pytest.approx(heading_deg)


def test_without_ids_a_line_breaks_where_its_slot_takes_another_object():
    time_s = np.arange(81) / 20
    [episode] = episodes(wall(range_m=np.where(time_s < 2, 20, 60), range_rate_mps=0))
    assert np.isnan(lines(episode.plots[0])["1"]).sum() == 1


def test_the_need_crosses_its_threshold_where_the_braking_is_marked():
    [episode] = episodes(wall())
    _, ttc, need = episode.plots
    braking_s, drawn = onsets(wall())["emergency_braking"], lines(need)
    reached = np.array(episode.scene.time_s)[drawn["now"] >= drawn["braking from"]]
    assert braking_s - 0.11 < reached[0] <= braking_s
    assert ("emergency braking", braking_s) in [(mark.label, mark.x) for mark in need.marks]
    assert {each.style for each in ttc.lines} == {"data", "limit"}
    assert episode.scene.time_s[episode.scene.first_shown] == braking_s


def test_a_long_drive_is_shown_around_its_events_or_its_closest_call():
    time_s = np.arange(3001) / 10

    def drive(nearest_m):
        range_m = 90 - 20 * (time_s % 100 - 50)
        range_m[(range_m > 90) | (range_m < nearest_m)] = np.nan
        columns = {"speed_kmh": 72, "range_m": range_m, "range_rate_mps": -20}
        return Run.from_columns("long", time_s=time_s, **columns)

    found = episodes(drive(10))
    assert [round(each.scene.time_s[0], -2) for each in found] == [0, 100, 200]
    assert all("emergency braking" in each.scene.action for each in found)
    [quiet] = episodes(drive(82))
    assert set(quiet.scene.action) == {""}


def test_a_recording_has_tracks_and_no_threat_and_an_empty_road_has_nothing():
    run = read_run(EXAMPLES / "simulated-crossing-child.csv.gz")
    [episode] = with_episodes(Result("child"), run, CAR).episodes
    assert [plot.title for plot in episode.plots] == ["Tracks, by the sensor's id"]
    assert set(episode.scene.threat) == {-1}
    assert episodes(stab()) == ()


@pytest.mark.parametrize(
    "columns",
    [
        {"time_s": [5], "range_m": 0},
        {"time_s": [0, 1], "range_m": -2000, "lateral_m": 2000, "speed_kmh": -5},
        {"time_s": [1.7e9, 1.7e9 + 3], "range_m": [np.nan, 9], "yaw_rate_dps": -180},
    ],
)
def test_odd_runs_still_draw(columns):
    run = Run.from_columns("odd", **{"speed_kmh": 0, "range_rate_mps": 0} | columns)
    [episode] = episodes(run)
    assert "nan" not in from_above(episode.scene)
