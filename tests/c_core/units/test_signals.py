import pytest

from c_core.units.parts import UNKNOWN, dirty, lib, new, read

GROUPS = ("pedal_valid", "motion_valid", "controls_valid", "sensor_valid")


def gated(elapsed_ms=2, **fields):
    now = dirty("signals")
    lib.bg_signals_read(now, new("input", **dict.fromkeys(GROUPS, 1) | fields), elapsed_ms)
    return now


def invalid(now):
    return [group for group in GROUPS if not getattr(now, group)]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("name", "most", "group"),
    [
        ("pedal_force_n", 2000, "pedal_valid"),
        ("pedal_travel_um", 250_000, "pedal_valid"),
        ("speed_mmps", 112_000, "motion_valid"),
        ("decel_mmps2", 30_000, "motion_valid"),
        ("yaw_rate_mdps", 180_000, "motion_valid"),
        ("accelerator_pct", 100, "controls_valid"),
        ("steering_deg", 1440, "controls_valid"),
    ],
)
def test_a_value_beyond_its_range_is_zeroed_and_spoils_its_group(name, most, group, sign):
    inside, outside = (gated(**{name: sign * size}) for size in (most, most + 1))
    signal = name.removeprefix("pedal_")
    assert (getattr(inside, signal), invalid(inside)) == (sign * most, [])
    assert (getattr(outside, signal), invalid(outside)) == (0, [group])


@pytest.mark.parametrize("flag", [*GROUPS, "indicator"])
def test_any_value_but_0_sets_a_flag(flag):
    assert [getattr(gated(**{flag: value}), flag) for value in (-1, 0, 1, 256)] == [1, 0, 1, 1]


def test_the_indicator_is_off_while_its_group_is_invalid():
    assert not gated(indicator=1, controls_valid=0).indicator


def test_the_deceleration_may_be_unknown():
    names = "decel_mmps2", "motion_valid"
    assert read(gated(decel_mmps2=UNKNOWN), *names) == (UNKNOWN, True)
    assert read(gated(decel_mmps2=5), *names) == (5, True)


def test_a_report_has_0_to_8_objects():
    assert [gated(object_count=count).sensor_valid for count in (-1, 0, 8, 9)] == [0, 1, 1, 0]


@pytest.mark.parametrize(("elapsed_ms", "sample_ms"), [(0, 0), (10, 10), (11, 10)])
def test_one_sample_counts_for_10_ms_at_most(elapsed_ms, sample_ms):
    assert read(gated(elapsed_ms), "elapsed_ms", "sample_ms") == (elapsed_ms, sample_ms)
