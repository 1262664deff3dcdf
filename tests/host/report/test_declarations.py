import pytest

from brakeguard.model.vehicle import BUILT_IN, load_vehicle
from brakeguard.report.declarations import calibration, declarations
from host.report.samples import text_of


def declared(**settings):
    return text_of(declarations(load_vehicle("car", settings)))


@pytest.mark.parametrize(
    ("settings", "item", "figures"),
    [
        ({"bas_category": "a", "f_t_n": 101, "a_t_mps2": 3.9}, "22.1.1", ["101 N", "3.9 m/s2"]),
        ({"bas_category": "a", "bas_by": "pressure", "p_t_kpa": 4321}, "22.1.1", ["4321 kPa"]),
        (
            {"b_pedal_speed_mmps": 444, "bas_interval_ms": 55, "bas_min_speed_mmps": 2500},
            "22.1.2",
            ["444 mm/s over 55 ms, above 9.0 km/h"],
        ),
        (
            {"bas_category": "c", "c_force_n": 123, "c_cued_speed_mmps": 155, "c_cued_force_n": 66},
            "22.1.3",
            ["mm/s and 123 N", "155 mm/s and 66 N"],
        ),
    ],
)
def test_item_22_follows_the_category(settings, item, figures):
    text = declared(**settings)
    assert [each for each in ("22.1.1", "22.1.2", "22.1.3") if each in text] == [item]
    for figure in figures:
        assert figure in text


def test_interruptions_and_warnings_follow_the_calibration():
    delays = {"haptic_delay_ms": 0, "optical_delay_ms": 150, "acoustic_delay_ms": 300}
    text = declared(kickdown_pct=77, firm_steering_deg=33, **delays)
    assert "77 %" in text
    assert "33 degrees" in text
    assert "haptic: at once optical: after 0.15 s acoustic: after 0.3 s" in text


def test_what_is_not_fitted_declares_nothing_more():
    text = declared(bas_category="none", aebs="off")
    assert text.count("Not fitted") == 2
    assert "22.1" not in text
    assert "kick-down" not in text


def test_each_vehicle_has_a_column_of_the_calibration():
    text = text_of(calibration([load_vehicle(name) for name in BUILT_IN]))
    assert text.startswith("Key car van truck light-truck category M1 N1 N3 N2")
