import numpy as np
import pytest
from pytest import approx

from brakeguard import check
from brakeguard.rules.limits import ncap, ncap_paths
from host.rules.builders import (
    assert_outcome,
    braking_lead,
    car_approach,
    changed,
    clause,
    joined,
    judged,
    step,
)

SILENT = {"acoustic": None, "optical": None}


def idle(speed=50, **others):
    return car_approach(speed, decel=0, demand=0, **SILENT, **others)


def test_contact_is_reported_at_both_speeds_and_is_no_failure():
    result = judged("ncap-ccrm", car_approach(70, 20, impact=30, **SILENT))
    assert_outcome(result, "pass")
    assert result.values["impact_speed_kmh"] == approx(30, abs=0.01)
    assert result.values["own_impact_speed_kmh"] == approx(50, abs=0.01)
    assert result.values["speed_reduction_kmh"] == approx(20, abs=0.01)


@pytest.mark.parametrize(("test", "target", "lowest"), [("ccrs", 0, 10), ("ccrm", 20, 30)])
def test_the_speed_is_on_the_grid_or_up_to_1_kmh_above(test, target, lowest):
    def verdicts(*speeds):
        return {judged(f"ncap-{test}", car_approach(speed, target)).verdict for speed in speeds}

    assert verdicts(lowest, lowest + 6, 70, 81) == {"pass"}
    assert verdicts(lowest - 0.1, lowest + 1.1, 39.2, 81.1, 85) == {"invalid"}


@pytest.mark.parametrize(
    ("dip_s", "decel", "expected"),
    [(3, 0, "pass"), (5.5, 0, "invalid test speed"), (7, 0, "pass"), (5.5, 2.5, "pass")],
)
def test_the_speed_is_held_from_t0_to_any_intervention(dip_s, decel, expected):
    run = car_approach(40.5)
    dip = np.interp(run.time_s, dip_s + np.array([0, 0.2, 0.6, 1]), [0, 1.5, 1.5, 0])
    jerk = decel * step(dip_s, 0, 1, dip_s + 0.2)(run.time_s, None)
    run = changed(
        run,
        speed_kmh=run["speed_kmh"] - dip,
        range_rate_mps=run["range_rate_mps"] + dip / 3.6,
        brake_demand_mps2=run["brake_demand_mps2"] + jerk,
    )
    assert_outcome(judged("ncap-ccrs", run), expected)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"target": 21}, "pass"),
        ({"target": 21.1}, "invalid target's speed"),
        ({"target": 18.9}, "invalid target's speed"),
        ({"target": 20, "lateral": 0.15}, "pass"),
        ({"target": 20, "lateral": 0.16}, "invalid 100 % overlap"),
        ({"target": 20, "lateral": -0.65}, "invalid -50 % overlap"),
        ({"target": 20, "lateral": -1.0}, "pass"),
        ({"target": 20, "lateral": -1.01}, "invalid offset"),
        ({"target": 20, "rate_hz": 99}, "invalid 4.1.1"),
        ({"target": 20, "rate_hz": 10}, "invalid 4.1.1"),
    ],
)
def test_the_moving_target(arguments, expected):
    assert_outcome(judged("ncap-ccrm", car_approach(50, **arguments)), expected)


def test_the_overlap_is_reported():
    runs = [car_approach(lateral=side) for side in (-0.856, -0.4, 0, 0.4, 0.856)]
    overlaps = [judged("ncap-ccrs", run).values["overlap_pct"] for run in runs]
    assert overlaps == [-50, -75, 100, 75, 50]


@pytest.mark.parametrize(
    ("speed", "pedal_s", "expected"),
    [
        (55, 7.6, "pass"),
        (80, 7.7, "pass"),
        (55, 7.45, "invalid 8.4.6"),
        (55, 7.75, "invalid 8.4.6"),
        (50, 7.6, "invalid 8.4.5"),
    ],
)
def test_in_an_fcw_run_a_robot_brakes_after_the_audible_warning(speed, pedal_s, expected):
    run = changed(car_approach(speed, optical=2.5), pedal_force_n=step(pedal_s, 0, 100))
    assert_outcome(judged("ncap-ccrs", run), expected)


def test_t_fcw_is_the_audible_warning():
    values = judged("ncap-ccrs", car_approach(acoustic=0.5, optical=2.0)).values
    assert (values["warning_ttc_s"], values["warning_lead_s"]) == approx((1.7, 0.5), abs=0.05)
    assert "warning_ttc_s" not in judged("ncap-ccrs", car_approach(acoustic=None)).values


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"gap": 12.5, "lead_decel": 2.04}, "pass"),
        ({"gap": 39.5, "lead_decel": 5.8}, "pass"),
        ({"gap": 12, "lead_decel": 6, "delay": 1.8}, "pass"),
        ({"gap": 12.6, "lead_decel": 2}, "invalid gap"),
        ({"gap": 39.4, "lead_decel": 2}, "invalid gap"),
        ({"lead_decel": 2.3}, "invalid off its profile"),
        ({"lead_decel": 5.6}, "invalid off its profile"),
        ({"lead_decel": 2, "speed": 51.1, "lead": 50}, "invalid test speed"),
        ({"lead_decel": 2, "lead": 48.9}, "invalid target's speed"),
    ],
)
def test_the_braking_target(arguments, expected):
    assert_outcome(judged("ncap-ccrb", braking_lead(**arguments)), expected)


@pytest.mark.parametrize(("ramp_s", "verdict"), [(1.0, "pass"), (1.8, "invalid")])
def test_the_braking_target_reaches_its_rate_in_1_s(ramp_s, verdict):
    run = braking_lead(gap=40)
    lost = np.cumsum(np.interp(run.time_s, [3, 3 + ramp_s], [0.5, 6], left=0)) * 0.036
    rate = (np.maximum(50 - lost, 0) - run["speed_kmh"]) / 3.6
    run = changed(run, range_rate_mps=rate, range_m=40 + np.cumsum(rate) / 100)
    assert judged("ncap-ccrb", run).verdict == verdict


def test_what_follows_the_stop_behind_a_braking_target_is_no_part_of_the_test():
    run = braking_lead(lead_decel=2)
    backwards_kmh = np.interp(run.time_s, [7, 8, 9, 10], [0, 5, 5, 0])
    run = changed(
        run,
        speed_kmh=run["speed_kmh"] + backwards_kmh,
        range_rate_mps=run["range_rate_mps"] + backwards_kmh / 3.6,
    )
    assert_outcome(judged("ncap-ccrb", run), "pass")


def test_driving_up_to_a_standing_target_is_no_run_of_a_braking_targets_test():
    run = braking_lead(lead_decel=6)
    driving_up = car_approach(20, decel=3, demand=0, **SILENT)
    absent = {"warning_haptic": None, "warning_optical": None}
    report = check("ncap-ccrb", joined([run, changed(driving_up, **absent), run]))
    assert [each.verdict for each in report.results] == ["pass", "pass"]


@pytest.mark.parametrize(("from_s", "verdict"), [(1.9, "pass"), (2.2, "invalid")])
def test_the_braking_targets_test_starts_1_s_before_it_brakes(from_s, verdict):
    assert judged("ncap-ccrb", braking_lead(lead_decel=2).between(from_s, 99)).verdict == verdict


@pytest.mark.parametrize(("lateral", "verdict"), [(0.15, "pass"), (0.4, "invalid")])
def test_the_braking_target_is_in_line(lateral, verdict):
    run = changed(braking_lead(lead_decel=2), lateral_m=lateral)
    assert judged("ncap-ccrb", run).verdict == verdict


@pytest.mark.parametrize("offset", [0, 0.25])
@pytest.mark.parametrize("jerk", [0, 2.5])
@pytest.mark.parametrize(("edition", "braking_s"), [("2023", 7.3), ("2026", 8.0)])
def test_t_aeb_is_searched_back_from_the_last_braking(edition, braking_s, jerk, offset):
    def decel(t, _):
        shaking = np.sin(2 * np.pi * 20 * t)
        return np.interp(t, [6.5, 6.6, 6.8, 7, 8, 9], [0, jerk, 0, 0, 1, 8]) + shaking + offset

    result = judged("ncap-ccrs", changed(car_approach(), decel_mps2=decel), edition=edition)
    assert result.values["warning_lead_s"] == approx(braking_s - 6.4, abs=0.021)


def test_an_overlap_is_the_share_of_the_own_width_that_the_target_covers():
    offsets = [ncap.lateral_m(overlap, 1.815) for overlap in ncap.OVERLAPS_PCT]
    assert offsets == approx([-0.856, -0.40225, 0, 0.40225, 0.856])


def test_the_filter_halves_10_hz():
    def braking_found(size):
        run = car_approach(decel=0, rate_hz=200)
        swell = np.interp(run.time_s, [6.5, 7, 8, 8.5], [0, size, size, 0])
        run = changed(run, decel_mps2=swell * np.cos(2 * np.pi * 10 * run.time_s))
        return "braking_ttc_s" in judged("ncap-ccrs", run).values

    assert [braking_found(1.95), braking_found(2.05)] == [False, True]


@pytest.mark.parametrize(
    ("runs", "verdicts"),
    [
        ([idle()], ["fail"]),
        ([idle(), idle(30)], ["fail", "fail"]),
        ([idle(), car_approach(30, **SILENT)], ["pass", "pass"]),
        ([idle(), car_approach(30, decel=0, demand=0)], ["pass", "pass"]),
        ([idle(), car_approach(33)], ["fail", "invalid"]),
        ([changed(idle(), brake_demand_mps2=None, decel_mps2=step(9.2, 0, 9, 9.24))], ["fail"]),
    ],
)
def test_a_test_fails_when_the_system_acts_in_none_of_its_valid_runs(runs, verdicts):
    assert [each.verdict for each in check("ncap-ccrs", runs).results] == verdicts


def test_the_summary_leads_with_the_impacts():
    report = check("ncap-ccrs", [car_approach(), car_approach(50, impact=12), car_approach(33)])
    assert list(report.summary.values()) == approx([1, 2, 12], abs=0.01)
    assert next(iter(report.summary)) == "ncap_impacts"


def test_the_grids_of_2026():
    counts = {
        test.removeprefix("ncap-"): [
            sum(cell.extended == e for cell in grid) for e in (False, True)
        ]
        for test, grid in ncap.GRIDS["2026"].items()
    }
    assert counts == {
        "ccrs": [40, 16],
        "ccrm": [55, 22],
        "ccrb": [30, 47],
        "cmrs": [24, 16],
        "cmrb": [18, 37],
        "ccfhos": [18, 14],
        "ccftap": [9, 7],
        "cmftap": [9, 7],
        "cccscp": [25, 8],
        "cmcscp": [25, 8],
        "cpla": [10, 30],
        "cbla": [9, 27],
        "cpna": [18, 12],
        "cpfa": [6, 24],
        "cpnco": [6, 12],
    }


@pytest.mark.parametrize(
    ("test", "arguments", "expected"),
    [
        ("ccrs", {"lateral": 1.36}, "pass"),
        ("ccrs", {"lateral": 1.13}, "invalid impact location"),
        ("ccrs", {"speed": 45}, "invalid test speed"),
        ("ccrs", {"speed": 20, "impact": 3}, "fail 5.1"),
        ("ccrs", {"speed": 20, "impact": 3, "lateral": -1.36}, "pass"),
        ("ccrm", {"speed": 130, "target": 70}, "pass"),
        ("ccrm", {"speed": 130, "target": 20}, "invalid target's speed"),
        ("cpla", {"target": 5.2, "lateral": -0.73}, "pass"),
        ("cpla", {"target": 5.3}, "invalid target's speed"),
        ("cpla", {"target": 5, "lateral": 0.73}, "invalid impact location"),
        ("cbla", {"target": 15.5}, "pass"),
        ("cbla", {"target": 20}, "invalid target's speed"),
        ("cbla", {"speed": 50, "target": 20}, "pass"),
        ("cpna", {"across": 5.2, "lateral": 0.73}, "pass"),
        ("cpna", {"across": 5.3}, "invalid speed error"),
        ("cpna", {"across": 5, "target": 2.2}, "invalid along the path"),
        ("cpna", {"across": 5, "lateral": 0.2}, "invalid impact location"),
        ("cpfa", {"across": -8}, "pass"),
        ("cpfa", {"across": 8}, "invalid speed error"),
        ("cpnco", {"across": 5, "lateral": 0.73}, "invalid impact location"),
        ("cmrs", {"lateral": 0.73}, "pass"),
        ("cmrs", {"lateral": 1.36}, "invalid impact location"),
    ],
)
def test_the_cells_of_2026(test, arguments, expected):
    assert_outcome(judged(f"ncap-{test}", car_approach(**arguments), edition="2026"), expected)


@pytest.mark.parametrize(
    ("gap", "verdict"), [(22.1, "invalid"), (22.3, "pass"), (24.4, "pass"), (24.6, "invalid")]
)
def test_the_braking_target_of_2026_is_1_s_ahead(gap, verdict):
    assert judged("ncap-ccrb", braking_lead(80, gap=gap), edition="2026").verdict == verdict


@pytest.mark.parametrize(
    ("speed", "scores"),
    [
        (20, [1, 0, 0, 0, 0]),
        (30, [1, 0.25, 0.25, 0, 0]),
        (40, [1, 0.5, 0.5, 0.25, 0, 0]),
        (50, [1, 0.75, 0.75, 0.5, 0.25, 0]),
        (80, [1, 0.75, 0.75, 0.5, 0.25, 0]),
    ],
)
def test_the_colour_bands_have_no_tolerance(speed, scores):
    impacts = [kmh for kmh in (None, 1.5, 9.9, 10.1, 20.1, 30.1) if (kmh or 0) < speed]
    runs = [car_approach(speed, impact=kmh, ttc=1.2 if kmh else 2) for kmh in impacts]
    found = [judged("ncap-ccrs", run, edition="2026").values["colour_score"] for run in runs]
    assert found == scores[: len(found)]


@pytest.mark.parametrize(
    ("speed", "warning_ttc", "impact", "scores"),
    [
        (70, 1.7, 30, {"fcw_colour_score": 1}),
        (70, 1.69, 30, {"fcw_colour_score": 0}),
        (70, 1.3, None, {"fcw_colour_score": 1}),
        (50, 1.7, 15, {"colour_score": 0.5, "fcw_colour_score": 1}),
        (40, 1.7, 15, {"colour_score": 0.25}),
    ],
)
def test_behind_a_pedestrian_an_fcw_cell_needs_1_7_s_or_avoidance(
    speed, warning_ttc, impact, scores
):
    run = car_approach(speed, 5, acoustic=warning_ttc - 1.2, impact=impact)
    values = judged("ncap-cpla", run).values
    assert {name: value for name, value in values.items() if "score" in name} == scores


def test_the_score_counts_each_cells_worst_run_and_a_missing_cell_as_red():
    def summary(*more):
        extended = [
            car_approach(kmh, lateral=1.36, ttc=2, impact=5 if kmh == 80 else None)
            for kmh in range(10, 81, 10)
        ]
        runs = [car_approach(40), car_approach(50), car_approach(50, impact=15), *extended, *more]
        return check("ncap-ccrs", runs, edition="2026").summary

    scores = summary()
    assert scores["ccrs_standard_score"] == approx(1.5 / 40 * 1.2, abs=0.0051)
    assert scores["ccrs_extended_score"] == 0.075
    assert (scores["ncap_cells_missing"], scores["ncap_score_possible"]) == (46, 1.35)
    assert summary(car_approach(10, lateral=1.36, impact=3))["ccrs_extended_score"] == 0
    assert summary(car_approach(10, impact=3))["ncap_score"] == 0


@pytest.mark.parametrize(("speed", "x_m"), [(10, 9.57), (15, 14.53), (20, 19.47), (25, 24.33)])
def test_the_turn_is_a_quarter_and_meets_the_car_where_the_protocols_table_has_it(speed, x_m):
    turn = ncap_paths.turn(speed)
    assert np.degrees(turn.heading_rad[-1]) == approx(90, abs=0.1)
    meeting_m, meeting_x_m = turn.meeting(ncap.CAR)
    before_m = meeting_m - 3.5 * speed / 3.6
    then_x_m = np.interp(before_m, turn.distance_m, turn.x_m) + min(before_m, 0)
    assert meeting_x_m - then_x_m == approx(x_m, abs=0.5)


def test_every_clause_cites_its_edition():
    cited = {
        edition: clause(
            judged("ncap-ccrs", car_approach(), edition=edition), "speed held"
        ).paragraph
        for edition in ncap.GRIDS
    }
    assert cited == {"2023": "8.4.2", "2026": "4.3.2"}
