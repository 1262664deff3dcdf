"""Tracks over one report. Unless stated: a lead 12.8 m ahead at our speed of 20 m/s."""

import pytest

from c_core.units.edges import last
from c_core.units.parts import UNKNOWN, UNPLACED, dirty, ffi, gains, lib, new, read

TRACKS = 10
RANGE_MM = 12_800

# The core's second has 1024 parts, and this is an eighth of it.
EIGHTH_MS = 125

either_way = pytest.mark.parametrize("sign", [1, -1])


def track(**fields):
    return {"range_mm": RANGE_MM, "evidence": 3, "age_ms": 200, "reported_range_mm": -1} | fields


def seen(**fields):
    return {"range_mm": RANGE_MM} | fields


class Tracks:
    """The tracks after one report. Those not given are free, and full of rubbish.

    The memory on either side looks like a track, and must be left alone.
    """

    def __init__(self, before, objects=(), ms=50, own_decel=0):
        self.memory = ffi.new("bg_track_t[]", TRACKS + 2)
        rubbish = dirty("track")
        for slot in range(TRACKS):
            self.memory[1 + slot] = rubbish[0]
        self.memory[0] = self.memory[TRACKS + 1] = fence = track(evidence=1, unseen_ms=50)
        lib.bg_tracking_reset(self.memory + 1)
        for slot, fields in enumerate(before):
            self.memory[1 + slot] = new("track", **fields)[0]
        spare = [seen(range_mm=250_000)] * (8 - len(objects))
        report = new("input", object_count=len(objects), objects=[*objects, *spare])
        motion = new("motion", speed_mmps=20_000, sensed_decel_mmps2=own_decel)
        lib.bg_tracking_update(self.memory + 1, report, motion, gains(ms))
        for slot in (-1, TRACKS):
            assert read(self[slot], *fence) == tuple(fence.values())

    def __getitem__(self, slot):
        """A copy, which outlives the whole."""
        return ffi.new("bg_track_t *", self.memory[1 + slot])

    def each(self, name):
        return [getattr(one, name) for one in self.memory[1 : 1 + TRACKS] if one.evidence]


def after(before, *objects, **more):
    return Tracks([track(**before)], objects, **more)[0]


def test_a_new_object_starts_a_track_with_no_history():
    found = Tracks([], [[9000, -3000, 500, 200, 77, 2]])
    names = "range_mm", "rate_mmps", "lateral_mm", "lateral_rate_mmps", "id", "object_class"
    assert read(found[0], *names) == (9000, -3000, 500, 200, 77, 2)
    assert read(found[0], "reported_range_mm", "reported_rate_mmps") == (9000, -3000)
    assert not any(read(found[0], "decel_mmps2", "age_ms", "unseen_ms"))
    assert found[0].on_course_ms == UNPLACED
    assert not any(
        read(found[0], "residual_mmps", "noise_mmps", "conflict", "engaged", "overrun", "reason")
    )
    assert found.each("evidence") == [1]


def test_what_the_sensor_does_not_say_starts_from_0():
    assert Tracks([], [seen(lateral_rate_mmps=UNKNOWN)])[0].lateral_rate_mmps == 0
    assert Tracks([], [seen(lateral_rate_mmps=40_000)])[0].lateral_rate_mmps == 40_000
    kinds = [Tracks([], [seen(object_class=kind)])[0].object_class for kind in range(-1, 5)]
    assert kinds == [0, 0, 1, 2, 3, 0]


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("range_mm", 700, 300_000),
        ("range_rate_mmps", -160_000, 160_000),
        ("lateral_mm", -40_000, 40_000),
        ("lateral_rate_mmps", -40_000, 40_000),
    ],
)
def test_an_object_must_be_in_view_to_start_a_track(name, least, most):
    values = least - 1, least, most, most + 1
    assert [Tracks([], [seen(**{name: value})])[0].evidence for value in values] == [0, 1, 1, 0]


@pytest.mark.parametrize(("count", "started"), [(-1, 0), (9, 8)])
def test_a_count_out_of_range_reads_nothing_beyond_the_report(count, started):
    tracks, objects = ffi.new("bg_track_t[]", TRACKS), [seen()] * 8
    report = new("input", object_count=count, objects=objects)
    lib.bg_tracking_update(tracks, report, new("motion"), gains(50))
    assert sum(one.evidence for one in tracks) == started


def test_a_track_is_followed_up_to_the_bumper():
    assert [after({"range_mm": 0}, seen(range_mm=mm)).unseen_ms for mm in (0, -1)] == [0, 50]


def test_eight_objects_keep_their_tracks_in_any_order():
    ranges_mm = [10_000 * n for n in range(1, 9)]
    objects = [seen(range_mm=mm) for mm in reversed(ranges_mm)]
    assert Tracks([], objects).each("range_mm") == ranges_mm[::-1]
    found = Tracks([track(range_mm=mm) for mm in (200_000, 210_000, *ranges_mm)], objects)
    assert found.each("evidence") == [3, 3] + [4] * 8


def test_a_lost_track_moves_on():
    moving = {"rate_mmps": -8000, "decel_mmps2": 4000, "lateral_mm": 100, "lateral_rate_mmps": 800}
    found = after(moving | {"age_ms": 50}, ms=EIGHTH_MS, own_decel=800)
    assert read(found, "rate_mmps", "range_mm") == (-8400, RANGE_MM - 8200 // 8)
    assert read(found, "lateral_mm", "age_ms", "unseen_ms") == (200, 175, 125)
    assert after({"age_ms": 199}).age_ms == 200


@pytest.mark.parametrize(("speed_mmps", "then_mmps"), [(100, 0), (0, 0), (-100, -100)])
def test_an_object_that_brakes_to_a_stop_stays_there(speed_mmps, then_mmps):
    braking = {"rate_mmps": speed_mmps - 20_000, "decel_mmps2": 8000}
    assert after(braking).rate_mmps == then_mmps - 20_000


@pytest.mark.parametrize(("range_mm", "life_ms"), [(2500, 500), (2499, 2000)])
def test_a_lost_track_lives_longer_just_ahead_of_the_bumper(range_mm, life_ms):
    def lives(ms):
        return after({"range_mm": range_mm, "unseen_ms": ms - 50}).evidence

    assert last(lives, 50, 5000) == life_ms


def test_an_object_where_a_track_has_just_died_starts_afresh():
    assert read(after({"unseen_ms": 500}, seen()), "evidence", "age_ms") == (1, 0)


def test_so_does_one_where_a_track_was_before_a_reset():
    tracks = ffi.new("bg_track_t[]", [track(unseen_ms=50)] * TRACKS)
    lib.bg_tracking_reset(tracks)
    report = new("input", object_count=1, objects=[seen()])
    lib.bg_tracking_update(tracks, report, new("motion"), gains(50))
    assert read(tracks[0], "evidence", "age_ms") == (1, 0)


def matches(before, **fields):
    return after(before, seen(**fields)).unseen_ms == 0


@either_way
def test_the_gates_widen_with_the_range(sign):
    assert last(lambda mm: matches({"range_mm": RANGE_MM + sign * mm}), 0, 9000) == 2000 + 400
    assert (
        last(lambda mm: matches({"lateral_mm": 900 + sign * mm}, lateral_mm=900), 0, 9000) == 1700
    )


@either_way
@pytest.mark.parametrize(("new_id", "mps2"), [(0, 12), (1, 6)])
def test_the_rates_gate_widens_with_the_time_and_less_under_a_new_id(new_id, mps2, sign):
    def fits(mmps):
        return matches({"rate_mmps": 100}, range_rate_mmps=100 + sign * mmps, id=new_id)

    assert last(fits, 0, 9000) == 900 + 50 * mps2


@pytest.mark.parametrize("name", ["range_mm", "rate_mmps", "lateral_mm"])
def test_a_report_goes_to_the_first_track_that_it_fits_closely_or_else_to_the_best(name):
    def unseen_ms(first, second):
        tracks = [track(**{name: track().get(name, 0) + off}) for off in (first, second)]
        for one in tracks:
            one["range_mm"] -= one.get("rate_mmps", 0) // 8
        return Tracks(tracks, [seen()], ms=EIGHTH_MS).each("unseen_ms")

    assert unseen_ms(720, 700) == unseen_ms(601, 0) == [125, 0]
    assert unseen_ms(700, 720) == unseen_ms(700, 700) == unseen_ms(600, 0) == [0, 125]


def test_a_track_takes_one_object_of_a_report_and_a_free_one_takes_none():
    assert Tracks([track()], [seen(), seen()]).each("evidence") == [4, 1]
    assert Tracks([track(evidence=0)], [seen()])[0].age_ms == 0
    assert Tracks([track(evidence=1)], [seen()]).each("evidence") == [2]


@pytest.mark.parametrize(
    ("rate_mmps", "changes", "frozen"),
    [
        (1001, {}, True),
        (-1001, {}, True),
        (1000, {}, False),
        (1001, {"range_mm": RANGE_MM + 1}, False),
        (1001, {"range_rate_mmps": 1002}, False),
    ],
)
def test_a_report_that_claims_to_move_and_has_not_is_dropped(rate_mmps, changes, frozen):
    before = track(rate_mmps=rate_mmps, reported_range_mm=RANGE_MM, reported_rate_mmps=rate_mmps)
    found = Tracks([before], [seen(range_rate_mmps=rate_mmps) | changes])
    assert found.each("unseen_ms") == [50 if frozen else 0]


def test_only_a_frozen_report_fits_a_track_that_has_coasted_out_of_its_gate():
    coasted = track(range_mm=5000, rate_mmps=-8000)
    coasted |= {"reported_range_mm": RANGE_MM, "reported_rate_mmps": -8000}

    def tracks_after(mmps):
        return len(Tracks([coasted], [seen(range_rate_mmps=mmps)]).each("id"))

    assert (tracks_after(-8000), tracks_after(-8001)) == (1, 2)


@pytest.mark.parametrize(("off_mm", "unseen_ms"), [(601, [125, 125]), (600, [0, 125])])
def test_a_frozen_report_goes_to_another_track_only_if_it_fits_closely(off_mm, unseen_ms):
    frozen = track(range_mm=5000, reported_range_mm=RANGE_MM, reported_rate_mmps=-8000)
    other = track(range_mm=RANGE_MM + 1000 + off_mm, rate_mmps=-8000)
    found = Tracks([other, frozen], [seen(range_rate_mmps=-8000)], ms=EIGHTH_MS)
    assert found.each("unseen_ms") == unseen_ms


@pytest.mark.parametrize(
    ("age_ms", "before", "then"), [(80, 2, 3), (79, 2, 2), (79, 1, 2), (80, 4, 5), (80, 5, 5)]
)
def test_each_report_adds_evidence_but_confirms_nothing_within_80_ms(age_ms, before, then):
    assert after({"age_ms": age_ms - 50, "evidence": before}, seen()).evidence == then


@pytest.mark.parametrize(("before", "then"), [(3, 2), (1, 1)])
def test_a_range_that_disagrees_takes_evidence_away(before, then):
    assert after({"evidence": before}, seen(range_mm=RANGE_MM + 1000)).evidence == then


@either_way
@pytest.mark.parametrize(
    ("rate_mmps", "age_ms", "more_mm"), [(0, 200, 0), (8192, 125, 250), (-8192, 300, 400)]
)
def test_the_range_may_be_off_by_its_noise_and_by_a_quarter_of_its_way(
    rate_mmps, age_ms, more_mm, sign
):
    def agrees(mm):
        before = {"range_mm": 25_600 - rate_mmps // 8, "rate_mmps": rate_mmps}
        report = seen(range_mm=25_600 + sign * mm, range_rate_mmps=rate_mmps)
        found = after(before | {"age_ms": age_ms - 125, "evidence": 2}, report, ms=EIGHTH_MS)
        return found.evidence >= 2

    assert last(agrees, 0, 2000) == 300 + 25_600 // 128 + more_mm


@pytest.mark.parametrize(
    ("rate_mmps", "unseen_ms", "least_mm"),
    [(-8192, 125, 250), (-1001, 125, 30), (-8192, 900, 1000)],
)
def test_a_range_that_has_made_under_a_quarter_of_its_way_is_no_evidence(
    rate_mmps, unseen_ms, least_mm
):
    assert last(lambda mm: earns_evidence(mm, rate_mmps, unseen_ms), 5000, 1) == least_mm


def test_the_noise_allowed_is_no_less_behind_the_bumper():
    assert [after({"range_mm": -mm}, seen(range_mm=0)).evidence for mm in (302, 303)] == [4, 2]


def test_at_the_bumper_only_the_noise_is_allowed():
    assert [after({"range_mm": 0}, seen(range_mm=mm)).evidence for mm in (300, 301)] == [4, 2]


def test_a_slow_object_need_not_have_moved():
    assert earns_evidence(1, -1000, 125)


def earns_evidence(moved_mm, rate_mmps, unseen_ms):
    before = {"range_mm": 1000 - rate_mmps // 8, "rate_mmps": rate_mmps}
    before |= {"reported_range_mm": 1000 + moved_mm, "unseen_ms": unseen_ms - EIGHTH_MS}
    return after(before, seen(range_mm=1000, range_rate_mmps=rate_mmps), ms=EIGHTH_MS).evidence == 4


@pytest.mark.parametrize(
    ("reported", "tracked", "constant_ms"),
    [
        ("range_mm", "range_mm", 200),
        ("range_rate_mmps", "rate_mmps", 50),
        ("lateral_mm", "lateral_mm", 80),
        ("lateral_rate_mmps", "lateral_rate_mmps", 80),
    ],
)
def test_a_filter_goes_half_way_in_its_time_constant(reported, tracked, constant_ms):
    found = after({tracked: 300}, seen(**{reported: 300 + 1024}), ms=constant_ms)
    assert getattr(found, tracked) == 300 + 512


def test_a_residual_in_the_rate_shows_as_deceleration_over_200_ms():
    assert after({}, seen(range_rate_mmps=-1024)).decel_mmps2 == 512 * 1000 // (50 + 200)
    assert after({"rate_mmps": -500}, seen(range_rate_mmps=-500)).decel_mmps2 == 0


@either_way
def test_no_object_brakes_or_speeds_up_by_more_than_12_mps2(sign):
    report = seen(range_rate_mmps=sign * -1500)
    assert after({"decel_mmps2": sign * 11_900}, report).decel_mmps2 == sign * 12_000


def test_an_unknown_lateral_rate_comes_from_the_place_over_250_ms():
    found = after(
        {"lateral_mm": 300}, seen(lateral_mm=300 + 1024, lateral_rate_mmps=UNKNOWN), ms=80
    )
    assert found.lateral_rate_mmps == 512 * 1000 // (80 + 250)


def test_the_largest_lateral_rate_is_not_taken_for_unknown():
    assert after({}, seen(lateral_rate_mmps=40_000), ms=80).lateral_rate_mmps == 20_000


def test_a_track_notes_the_latest_report():
    found = after({}, [RANGE_MM + 5, 7, 0, 0, 9, 3])
    names = "reported_range_mm", "reported_rate_mmps", "id", "object_class"
    assert read(found, *names) == (RANGE_MM + 5, 7, 9, 3)


@either_way
def test_noise_is_a_mean_of_how_much_the_residual_flips(sign):
    def noise_mmps(before, residual, noise=0):
        history = {"residual_mmps": sign * before, "noise_mmps": noise}
        return after(history, seen(range_rate_mmps=sign * residual)).noise_mmps

    assert noise_mmps(200, 200) == 0
    assert all(noise_mmps(-mmps, mmps) == mmps * 85 // 1024 for mmps in range(251))
    assert noise_mmps(0, 0, noise=240) == 240 - 240 // 12 + 1
    assert after({}, seen(range_rate_mmps=sign * 900)).residual_mmps == sign * 250


@pytest.mark.parametrize("slot", [0, 1, TRACKS - 1])
@pytest.mark.parametrize(
    ("others", "least"),
    [({"evidence": 1}, {"evidence": 0, "engaged": 1}), ({}, {"evidence": 2}), ({"engaged": 1}, {})],
)
def test_a_new_object_takes_the_track_that_matters_least(others, least, slot):
    before = [track(**least if n == slot else others) for n in range(TRACKS)]
    assert Tracks(before, [seen(range_mm=90_000)])[slot].range_mm == 90_000


def test_it_takes_the_first_of_equals_and_none_that_this_report_has_confirmed():
    before = [track(range_mm=50_000, evidence=1), *[track(evidence=5, engaged=1)] * (TRACKS - 1)]
    found = Tracks(before, [seen(range_mm=90_000), seen(range_mm=50_000)])
    assert found.each("range_mm")[:3] == [50_000, 90_000, RANGE_MM]


def test_a_free_track_is_taken_before_a_weak_one_that_comes_first():
    assert Tracks([track(evidence=1)], [seen(range_mm=90_000)]).each("evidence") == [1, 1]


def test_a_free_track_is_not_even_read():
    assert Tracks([track(evidence=0)])[0].age_ms == track()["age_ms"]


@pytest.mark.parametrize(
    ("threat", "kept"), [({"engaged": 1}, True), ({"reason": 6}, True), ({"reason": 5}, False)]
)
def test_a_threat_that_drops_out_keeps_its_track_before_the_best_of_the_roadside(threat, kept):
    roadside = [track(id=n, range_mm=1000, evidence=5) for n in range(1, TRACKS)]
    found = Tracks([track(id=77, **threat), *roadside], [seen(range_mm=90_000, id=50)])
    assert (77 in found.each("id")) == kept


def test_the_search_for_a_free_track_starts_at_the_first():
    memory = ffi.new("bg_track_t[]", TRACKS + 1)
    report = new("input", object_count=1, objects=[seen()])
    lib.bg_tracking_update(memory + 1, report, new("motion"), gains(50))
    assert [each.evidence for each in memory[0:2]] == [0, 1]
