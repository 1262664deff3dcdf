import pytest

from brakeguard.model.vehicle import load_vehicle
from firmware.builders import Drive, approach, between, cruise, stamped

ANY_SPEED = load_vehicle("car", {"off_max_speed_kmh": 0})


def pressed(samples, *starts_s, for_s=0.3):
    for start_s in starts_s:
        between(samples, start_s, start_s + for_s)["aebs_button"] = 1
    return samples


@pytest.mark.parametrize(
    ("needed", "starts_s", "for_s", "speed_kmh", "off"),
    [
        (2, (0.1, 0.8), 0.3, 0, True),
        (2, (0.1, 2.9), 0.3, 10, True),
        (2, (0.1,), 0.3, 0, False),
        (1, (0.1,), 0.3, 0, True),
        (2, (0.1, 3.3), 0.3, 0, False),
        (2, (0.1, 0.8), 0.3, 10.1, False),
        (2, (0.1, 0.8), 0.3, -12, False),
        (1, (0.1, 0.14, 0.18, 0.22), 0.02, 0, False),
        (2, (0.1, 0.21, 0.32), 0.1, 0, False),
        (2, (0.1, 0.8, 1.5), 0.3, 0, False),
    ],
)
def test_what_switches_the_aebs_off(target, needed, starts_s, for_s, speed_kmh, off):
    samples = pressed(cruise(4, speed_kmh), *starts_s, for_s=for_s)
    drive = Drive(target, samples, load_vehicle("car", {"off_presses": needed})).until()
    assert drive.now("off_lamp") == off
    assert not drive.edges("failure_lamp")


def test_an_unknown_speed_is_not_slow(target):
    drive = Drive(target, pressed(cruise(2, 0), 0.5, 1.0)).until(0.1).until(fault="motion_lost")
    assert not drive.edges("off_lamp")


def test_off_stops_emergency_braking_and_leaves_brake_assist(target):
    samples = pressed(stamped(approach(), 3.3), 0.01, 0.15, for_s=0.07)
    assert Drive(target, samples, ANY_SPEED).until().kinds() == {"brake_assist"}


def test_the_next_ignition_switches_it_back_on(target):
    samples = pressed(cruise(5, 0), 0.1, 0.6)
    between(samples, 1.5, 2)["ignition"] = 0
    edges = Drive(target, samples).until().edges("off_lamp")
    assert edges == pytest.approx([0.93, 1.53, 2, 4], abs=0.02)


def test_the_timeout_switches_it_back_on(target):
    vehicle = load_vehicle("car", {"off_timeout_s": 2})
    on_s, off_s = Drive(target, pressed(cruise(4, 0), 0.1, 0.6), vehicle).until().edges("off_lamp")
    assert off_s - on_s == pytest.approx(2, abs=0.02)


def test_a_stuck_button_cannot_switch_it_off(target):
    vehicle = load_vehicle("car", {"off_presses": 1})
    drive = Drive(target, cruise(7, 0), vehicle).until(6, "button_stuck").until()
    assert not drive.edges("off_lamp")


def test_a_stuck_button_cannot_keep_it_off(target):
    drive = Drive(target, pressed(cruise(7, 0), 0.1, 0.6)).until(1.5).until(fault="button_stuck")
    assert drive.edges("off_lamp") == pytest.approx([0.93, 6.55], abs=0.05)
