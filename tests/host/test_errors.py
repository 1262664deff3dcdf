import pytest

from brakeguard.errors import unknown
from brakeguard.model.signals import SIGNALS


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("speed_kph", "speed_kmh"),
        ("Speed_KMH", "speed_kmh"),
        ("sped_kmh", "speed_kmh"),
        ("speed", "speed_kmh"),
        ("pedal_force_lbf", "pedal_force_n"),
        ("igniiton", "ignition"),
        ("yaw_rate", "yaw_rate_dps"),
    ],
)
def test_a_near_name_is_suggested(typed, meant):
    assert unknown("column", typed, SIGNALS).endswith(f"did you mean {meant!r}?")


@pytest.mark.parametrize("typed", ["banana", "mass", "", "brake_light", "warning", "engine_rpm"])
def test_a_far_name_gets_no_suggestion(typed):
    assert unknown("column", typed, SIGNALS) == f"unknown column {typed!r}"


def test_a_few_choices_are_listed():
    assert unknown("vehicle", "bus", ["car", "van"]).endswith("choose from car, van")
