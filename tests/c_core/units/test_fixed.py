import pytest

from c_core.units.parts import HUGE, LONG_AGO_MS, gains, lib


@pytest.mark.parametrize(
    ("value", "size", "limited", "beyond"),
    [(-11, 11, -10, -1), (-10, 10, -10, 0), (-1, 1, -1, 0), (0, 0, 0, 0), (11, 11, 10, 1)],
)
def test_a_value_against_a_magnitude_of_10(value, size, limited, beyond):
    assert lib.bg_abs(value) == size
    assert (lib.bg_limit(value, 10), lib.bg_beyond(value, 10)) == (limited, beyond)
    assert lib.bg_within(value, 10) == (beyond == 0)


def test_a_flag_is_1_or_0():
    assert (lib.bg_flag(True), lib.bg_flag(False)) == (1, 0)


def test_a_timer_stops_at_30_s():
    assert [lib.bg_later(29_990, ms) for ms in (9, 10, 11)] == [29_999, 30_000, 30_000]


def test_scaling_rounds_towards_zero():
    assert [lib.bg_scale(value, 512) for value in (-2001, 2001)] == [-1000, 1000]
    assert lib.bg_follow(1000, 3000, 256) == 1500


def test_milliseconds_become_the_nearest_1024ths_at_1049_to_1024():
    assert all(lib.bg_seconds_q(ms) == int(ms * 1049 / 1024 + 0.5) for ms in range(1024))


@pytest.mark.parametrize(("period", "constant", "gain"), [(50, 0, 1024), (50, 150, 256)])
def test_a_filters_gain(period, constant, gain):
    assert gains(period, sensor_latency_ms=constant).sensed_decel_q == gain


@pytest.mark.parametrize(
    ("speed", "divisor", "expected"),
    [
        (-5000, 1, 0),
        (0, 0, 0),
        (1, 0, HUGE),
        (1000, -1, HUGE),
        (1000, 1, 500_000),
        (2000, 1, HUGE),
        (46_340, 2000, 46_340**2 // 4000),
        (2**31 - 1, 1, HUGE),
    ],
)
def test_half_a_square_is_exact_while_the_square_fits(speed, divisor, expected):
    assert lib.bg_half_square_over(speed, divisor) == expected


@pytest.mark.parametrize(
    ("speed", "as_if"),
    [(46_341, 46_344), (80_003, 80_000), (80_004, 80_008), (370_720, 370_720), (10**9, 370_720)],
)
def test_a_higher_speed_is_rounded_to_8_mmps_and_the_result_cut_to_32(speed, as_if):
    divisor = as_if // 5
    assert lib.bg_half_square_over(speed, divisor) == as_if**2 // (2 * divisor) // 32 * 32


@pytest.mark.parametrize(
    ("range_mm", "speed", "ms"),
    [
        (20_000, 10_000, 2000),
        (5, 1, 5000),
        (-500, 1, 0),
        (1_000_000, 1000, LONG_AGO_MS),
        (0, 0, LONG_AGO_MS),
        (-500, 0, LONG_AGO_MS),
        (1000, -1000, LONG_AGO_MS),
    ],
)
def test_the_time_to_cover_a_range(range_mm, speed, ms):
    assert lib.bg_time_to_cover_ms(range_mm, speed, 30) == ms


@pytest.mark.parametrize("root", [1, 2, 3, 1000, 32_767, 32_768, 46_340])
def test_a_root_is_rounded_down(root):
    assert (lib.bg_root(root**2 - 1), lib.bg_root(root**2)) == (root - 1, root)


@pytest.mark.parametrize(
    ("x", "y", "length"),
    [
        (0, 0, 0),
        (-2400, 3200, 4000),
        (2407, -3207, 4000),
        (-(10**6), 0, 240_000),
        (0, -(10**6), 240_000),
    ],
)
def test_a_length_counts_in_steps_of_8(x, y, length):
    assert lib.bg_length(x, y) == length
