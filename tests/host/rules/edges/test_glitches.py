"""What the screening sets aside, exactly at the edges. Times are in steps that floats hold."""

import numpy as np
import pytest

from brakeguard.model.run import Run
from brakeguard.model.signals import ALIASES
from brakeguard.rules import glitches, stuck
from brakeguard.rules.glitches import Physics
from brakeguard.rules.screening import screened
from host.rules.builders import signal
from host.rules.edges.scenes import TINY

# Column: lowest, highest, step, change per second, longest glitch.
PHYSICS = {
    "speed_kmh": (-100, 250, 0.5, 54, 2),
    "decel_mps2": (-15, 15, 3, 200, 0.025),
    "yaw_rate_dps": (-120, 120, 3, 200, 0.05),
    "pedal_force_n": (-50, 2000, 25, 5000, 0.05),
    "pedal_travel_mm": (-10, 250, 3, 1500, 0.05),
    "accelerator_pct": (-5, 105, 5, 500, 0.05),
    "steering_deg": (-1440, 1440, 10, 1500, 0.1),
    "brake_pressure_kpa": (-1000, 25_000, 500, 300_000, 0.01),
    "brake_temp_c": (-60, 1200, 5, 200, 2),
    "range_m": (-2000, 2000, 0.3, 35, 0.5),
    "range_rate_mps": (-100, 100, 0.5, 25, 0.5),
    "lateral_m": (-2000, 2000, 0.3, 15, 0.5),
}
BOUNDS = {name: row[:2] for name, row in PHYSICS.items()} | {
    "brake_demand_mps2": (0, 20),
    "indicator": (-1, 3),
    "off_lamp": (0, 1),
}
TICK_S = 1 / 1024
PLAIN = Physics(-99, 99, step=1, per_s=0, longest_s=0.05)


def aside(column, time_s, values, **others):
    """How many samples of the column the screening sets aside."""
    name = ALIASES.get(column, column)
    channels = {"obj1_range_m": signal([-9, 9], [50, 51])} if name.startswith("obj") else {}
    channels |= {ALIASES.get(each, each): channel for each, channel in others.items()}
    run = screened(Run("run", channels | {name: signal(time_s, values)}))
    kept = np.isfinite(run.channel(name).values).sum() if name in run else 0
    return len(values) - kept


def rows(found):
    return np.flatnonzero(found).tolist()


@pytest.mark.parametrize("column", BOUNDS)
def test_the_bounds_are_possible(column):
    least, most = BOUNDS[column]
    counts = [aside(column, [0], [value]) for value in (least - TINY, least, most, most + TINY)]
    assert counts == [1, 0, 0, 1]


@pytest.mark.parametrize("column", PHYSICS)
@pytest.mark.parametrize(("more", "count"), [(-TINY, 0), (TINY, 1)])
def test_a_spike_is_beyond_the_step_and_the_fastest_change(column, more, count):
    _, _, step, per_s, _ = PHYSICS[column]
    time_s = [-5, -TICK_S, 0, TICK_S, 5]
    assert aside(column, time_s, [1, 1, 1 + step + per_s * TICK_S + more, 1, 1]) == count


@pytest.mark.parametrize("column", PHYSICS)
@pytest.mark.parametrize(("more_s", "count"), [(-TINY, 2), (0, 0)])
def test_a_glitch_is_shorter_than_the_channels_longest(column, more_s, count):
    _, most, _, _, longest_s = PHYSICS[column]
    time_s = [-5, -1e-5, 0, longest_s + more_s, longest_s + more_s + 1e-5, 5]
    values = [1, 1, most / 2, most / 2 + 0.01, 1, 1]
    assert aside(column, time_s, values) == count


@pytest.mark.parametrize(
    ("changes", "size", "jumps"), [(50, 12, 0), (50, 12 + TINY, 1), (49, 12, 49)]
)
def test_a_jump_stands_out_from_the_usual_step_once_that_is_known(changes, size, jumps):
    values = np.cumsum([0, *[2] * (changes - 1), size])
    assert len(glitches.jumps(signal(range(changes + 1), values), PLAIN)) == jumps


@pytest.mark.parametrize(
    ("every", "size", "jumps"), [(10, 2, 0), (10, 2.01, 1), (30, 3, 0), (30, 3.01, 1)]
)
def test_a_held_value_may_catch_up_for_at_most_200_ms(every, size, jumps):
    values = np.repeat(np.cumsum([*[0.01] * 60, size - TINY]), every)
    held = signal(np.arange(len(values)) / 100, values)
    assert len(glitches.jumps(held, Physics(0, 0, 1, 10, 0))) == jumps


def excursions(time_s, values, physics=PLAIN):
    channel = signal(time_s, values)
    return rows(glitches.excursions(channel, physics, glitches.jumps(channel, physics)))


@pytest.mark.parametrize(
    ("length_s", "quiet", "found"), [(2, 0, [4, 5]), (2 + TINY, 0, []), (2, 1, [])]
)
def test_a_lively_channel_may_sit_on_a_sentinel_for_2_s(length_s, quiet, found):
    values = [0, 0.1 * (1 - quiet), 0, 0.1, 9, 9, 0, 0]
    assert excursions([-4, -3, -2, -1, 0, length_s, 8, 9], values) == found


@pytest.mark.parametrize(
    ("values", "found"),
    [
        ([0, 0, 9, 2, 2], [2]),
        ([0, 0, 9, 2 + TINY, 2], []),
        ([0, 0, 9, 0.5, 9, 0, 0], [2, 4]),
        ([0, 0, 9, -9, 0, 0], [2, 3]),
        ([0, 0, 1.5, 3, 3], []),
        ([0, 0, 2, 1.2, 0.5, 1.2, 2, 0, 0], []),
        ([0, 0, 2, 1.2, 0.5 + TINY, 1.2, 2, 0, 0], [2, 3, 4, 5, 6]),
    ],
)
def test_an_excursion_comes_back_and_stays_off_the_line_until_then(values, found):
    time_s = [-1, *np.arange(len(values) - 2) * TICK_S, 1]
    assert excursions(time_s, values) == found


@pytest.mark.parametrize(("length_s", "found"), [(0.1 - TINY, 2), (0.1, 0)])
def test_a_jump_within_100_ms_of_an_end_need_not_come_back(length_s, found):
    slow = Physics(0, 0, 1, 0, 5)
    assert excursions([0, length_s, 1, 2], [9, 9, 0, 0], slow) == [0, 1][:found]
    assert excursions([-2, -1, -length_s, 0], [0, 0, 9, 9], slow) == [2, 3][:found]


@pytest.mark.parametrize(
    ("time_s", "values", "found"),
    [
        ([-1, 0, 0.025 - TINY, 1], [0, 1, 0, 0], [1]),
        ([-1, 0, 0.025, 1], [0, 1, 0, 0], []),
        ([-1, 0, 0.01, 0.015 - TINY], [1, 0, 0, 1], [1, 2]),
        ([-1, 0, 0.01, 0.015], [1, 0, 0, 1], []),
        ([-1, 0, 0.01], [0, 0.5, 0], []),
        ([-1, 0, 0.01], [0, 0.5 + TINY, 0], [1]),
        ([-1, 0, 0.01], [0, 1, 2], []),
        ([-1, -0.025, 0, 0.01], [1, 0, 1, 0], []),
        ([-1, -0.025 - TINY, 0, 0.01], [1, 0, 1, 0], [2]),
    ],
)
def test_a_stray_pulse_is_short_and_alone(time_s, values, found):
    assert rows(glitches.strays(signal(time_s, values))) == found


def test_a_plateau_lasts_from_its_first_sample_to_its_last():
    steps = signal([0, 1, 2, 3, 4, 5], [7, 7, 7, 8, 9, 9])
    assert glitches.plateaus(steps, 2) == [slice(0, 3)]
    assert glitches.plateaus(steps, 1) == [slice(0, 3), slice(4, 6)]


def speeds(*parts):
    """Each part is a speed and a number of samples, at 100 Hz."""
    values = np.concatenate([np.full(count, kmh, float) for kmh, count in parts])
    return aside("speed_kmh", np.arange(len(values)) / 100, values)


def test_a_speed_may_drop_to_0_from_5_kmh_and_a_stop_takes_300_ms():
    assert (speeds((5, 300), (0, 300)), speeds((5.01, 300), (0, 300))) == (0, 300)
    assert [speeds((4, 300), (0, count), (4, 300)) for count in (30, 32)] == [30, 0]


def test_a_speed_is_frozen_if_it_catches_up_within_2_s():
    assert [speeds((50, 50), (49.5, count), (30, 300)) for count in (200, 202)] == [199, 0]
    assert speeds((50, 50), (30, 300)) == speeds((50, 50), (49.5, 50), (49, 50)) == 0


@pytest.mark.parametrize(("decel", "count"), [(1, 1), (1 + TINY, 0)])
def test_the_abs_may_act_for_one_sample_while_the_vehicle_brakes(decel, count):
    braking = signal([0], [decel])
    assert aside("abs_active", [-1, 0, 0.01], [0, 1, 0], decel_mps2=braking) == count


@pytest.mark.parametrize(
    ("at_s", "range_m", "jolt", "count"),
    [
        (1, 1, 30, 0),
        (2.2, -1, 20, 0),
        (1 - TINY, 1, 20, 1),
        (2.2 + TINY, 1, 20, 1),
        (1, 1 + TINY, 20, 1),
        (1, 1, 30 + TINY, 1),
    ],
)
def test_a_jolt_is_real_within_1_m_of_an_object_and_just_after(at_s, range_m, jolt, count):
    gap = signal([0, 1, 2], [9, range_m, np.nan])
    assert aside("decel_mps2", [at_s], [jolt], range_m=gap) == count


@pytest.mark.parametrize(
    ("other_m", "count"),
    [
        ([31, 90, 31], 0),
        ([31.01, 90, 31.01], 1),
        ([90, 11, 90], 0),
        ([90, 11.01, 90], 1),
        ([30, 31, 30], 1),
    ],
)
def test_an_object_comes_from_or_goes_to_another_slot_within_1_m(other_m, count):
    time_s = [-1, -0.01, 0, 0.01, 1]
    other = signal(time_s, [other_m[0], *other_m, other_m[-1]])
    assert aside("range_m", time_s, [10, 10, 30, 10, 10], obj2_range_m=other) == count


TIME_S = np.arange(401) / 100


@pytest.mark.parametrize(("mps2", "found"), [(2.49, False), (2.51, True)])
def test_speed_and_deceleration_disagree_beyond_2_5_mps2(mps2, found):
    falling, still = signal(TIME_S, 90 - 3.6 * (1 + mps2) * TIME_S), signal(TIME_S, 0 * TIME_S + 1)
    assert [each.any() for each in stuck.speed_or_decel(falling, still)] == [False, found]
    braking = signal(TIME_S, mps2 + TINY * TIME_S)
    assert [each.all() for each in stuck.speed_or_decel(still, braking)] == [found, False]


@pytest.mark.parametrize(("mps2", "found"), [(0.49, True), (0.51, False)])
def test_a_dead_accelerometer_stays_under_0_5_mps2(mps2, found):
    falling = signal(TIME_S, 90 - 18 * TIME_S)
    assert stuck.speed_or_decel(falling, signal(TIME_S, mps2 + TINY * TIME_S))[1].any() == found


@pytest.mark.parametrize(("mps", "range_m", "found"), [(1.49, 9, 0), (1.51, 1.01, 1), (1.51, 1, 0)])
def test_range_and_rate_disagree_beyond_1_5_mps_and_1_m(mps, range_m, found):
    gap, rate = signal(TIME_S, 0 * TIME_S + range_m), signal(TIME_S, -mps + TINY * TIME_S)
    assert [each.any() for each in stuck.range_or_rate(gap, rate)] == [found, False]


@pytest.mark.parametrize(("step_m", "found"), [(9.95, True), (10, False)])
def test_a_step_of_10_m_is_another_object(step_m, found):
    gap = signal(TIME_S, 50 + step_m * (TIME_S > 2) + TINY * TIME_S)
    assert stuck.range_or_rate(gap, signal(TIME_S, 0 * TIME_S))[1].any() == found


@pytest.mark.parametrize(("length_s", "count"), [(0.55, 0), (0.65, 65), (2, 200)])
def test_a_plateau_is_told_from_600_ms_on_and_goes_whole(length_s, count):
    gap = signal(TIME_S, 90 - 10 * TIME_S)
    rate = signal(
        TIME_S,
        np.where(np.abs(TIME_S - 0.995 - length_s / 2) < length_s / 2, 0, -10 + TINY * TIME_S),
    )
    assert stuck.range_or_rate(gap, rate)[1].sum() == count


def test_of_a_long_plateau_only_the_contradicted_part_goes():
    gap = signal(TIME_S, np.interp(TIME_S, [1.5, 2.5], [90, 87]) + TINY * TIME_S)
    found_s = TIME_S[stuck.range_or_rate(gap, signal(TIME_S, 0 * TIME_S))[1]]
    assert found_s[[0, -1]] == pytest.approx([1.1, 2.9], abs=0.02)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("values", "found"),
    [
        ([0, 0, 9, 7, 7], [2]),
        ([0, 0, 9, 7.01, 7.01], []),
        ([0, 0, 6, 6, 6], []),
        ([0, 0, 4, 7, 7], []),
    ],
)
def test_the_ends_of_an_excursion_fit_the_fastest_change_and_it_lies_beyond_both(
    sign, values, found
):
    channel = signal([-9, 8, 8.25, 8.5, 19], sign * np.array(values))
    assert rows(glitches.excursions(channel, Physics(0, 0, 0.5, 12, 1), np.array([1, 2]))) == found


@pytest.mark.parametrize(("changes", "found"), [(4, []), (5, [4, 5])])
def test_a_lively_channel_changes_with_most_samples(changes, found):
    values = [0, 0.1, 0.2, 0.2 + (changes - 4) / 10, 9, 9, 0, 0]
    assert excursions(range(8), values) == found


@pytest.mark.parametrize(
    ("first_kmh", "kmh", "length_s", "count"), [(50, 49.5, 2, 3), (4, 0, 0.3, 0)]
)
def test_a_freeze_of_2_s_and_a_stop_of_300_ms_are_included(first_kmh, kmh, length_s, count):
    time_s = [-9, -0.01, 0, 0.01, 0.02, length_s, length_s + 0.01, 9]
    time_s += [9 + row / 100 for row in range(1, 9)]
    values = [first_kmh] * 2 + [kmh] * 4 + [4] * 10
    assert aside("speed_kmh", time_s, values) == count


def test_where_both_stand_still_neither_is_blamed():
    both = stuck.range_or_rate(signal(TIME_S, 0 * TIME_S + 9), signal(TIME_S, 0 * TIME_S - 5))
    assert not np.any(both)


def test_an_accelerometer_that_moves_is_not_dead():
    falling = signal(TIME_S, 90 - 18 * TIME_S)
    assert not np.any(stuck.speed_or_decel(falling, signal(TIME_S, TIME_S / 4)))


def test_a_plateau_has_no_blurred_edge_at_the_end_of_the_recording():
    rate = signal(TIME_S, np.where(TIME_S >= 3.45, 0, -10 + TINY * TIME_S))
    assert stuck.range_or_rate(signal(TIME_S, 90 - 10 * TIME_S), rate)[1].sum() == 56


@pytest.mark.parametrize(("ids", "count"), [([7, 7, 7, 7, 7], 1), ([7, 7, 8, 7, 7], 0)])
def test_another_id_is_another_object(ids, count):
    time_s = [-1, -0.01, 0, 0.01, 1]
    assert aside("range_m", time_s, [10, 10, 30, 10, 10], obj1_id=signal(time_s, ids)) == count


def test_a_glitch_is_timed_from_its_own_start_and_may_go_both_ways():
    assert excursions([0, 7, 7.01, 7.02, 7.03, 7.04, 9], [0, 0, 9, 8, 9, 0, 0]) == [2, 3, 4]
    channel = signal([0, 1, 1.01, 1.02, 1.03, 2], [0, 0, 4, 9, 6, 6])
    wide = Physics(0, 0, 0.1, 999, 1)
    assert rows(glitches.excursions(channel, wide, np.array([1, 3]))) == [2, 3]
    mirrored = signal(channel.time_s, -channel.values)
    assert rows(glitches.excursions(mirrored, wide, np.array([1, 3]))) == [2, 3]
