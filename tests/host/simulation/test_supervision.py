"""The campaigns on the `firmware` target."""

import pytest

from brakeguard import simulate

SUPERVISED = [
    ("r131", "truck", "00"),
    ("r131", "light-truck", "02"),
    ("r152", "car", "02"),
]


@pytest.mark.parametrize(("suite", "vehicle", "edition"), SUPERVISED)
@pytest.mark.parametrize(("aebs", "verdict"), [("on", "pass"), ("off", "fail")])
def test_failure_and_deactivation(suite, vehicle, edition, aebs, verdict):
    tests = [f"{suite}-failure", f"{suite}-deactivation"]
    report = simulate(tests, vehicle=vehicle, settings={"aebs": aebs}, edition=edition)
    assert {(result.test, result.verdict, result.target) for result in report.results} == {
        (test, verdict, "firmware") for test in tests
    }


@pytest.mark.parametrize(
    ("settings", "what"),
    [({"off_presses": 1}, "deliberate actions"), ({"off_max_speed_kmh": 0}, "speed")],
)
def test_r152_finds_a_system_that_is_too_easy_to_switch_off(settings, what):
    [result] = simulate("r152-deactivation", settings=settings).results
    assert result.verdict == "fail"
    assert any(what in clause.what for clause in result.clauses if clause.verdict == "fail")


def test_one_press_is_enough_for_r131_edition_01():
    report = simulate("r131-deactivation", vehicle="truck", settings={"off_presses": 1})
    assert report.verdict == "pass"


@pytest.mark.parametrize(
    ("test", "vehicle"), [("r131-stationary", "truck"), ("bas-b", "car"), ("ncap-ccrb", "car")]
)
def test_firmware_and_core_give_the_same_events(test, vehicle):
    core, firmware = (
        simulate(test, vehicle=vehicle, target=target).results[0] for target in ("core", "firmware")
    )
    assert core.events
    assert [event.kind for event in firmware.events] == [event.kind for event in core.events]
    assert [event.start_s for event in firmware.events] == pytest.approx(
        [event.start_s for event in core.events], abs=0.02
    )
