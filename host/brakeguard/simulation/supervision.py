"""The failure and deactivation procedures, which end with an ignition cycle at standstill."""

from collections.abc import Sequence
from dataclasses import replace

from brakeguard.simulation.scenario import Driver, Scenario

_PRESS_S = 0.3
_BETWEEN_PRESSES_S = 0.8
# Long enough for the next attempt to count as another, and for the lamp to answer the last.
_BETWEEN_ATTEMPTS_S = 6.5
_LAST_ATTEMPT_S = 4.5
_SPEED_CHANGE_S = 3.0
_IGNITION_OFF_S = 1.0
# The lamp check, and then time to see what stays lit.
_WATCHING_S = 5.2


def failure(fault: str, lamp_delay_s: float, speed_kmh: float) -> Scenario:
    """Injects `fault`, drives for as long as the lamp may take, stops and restarts."""
    cruising_s = 1.0 + _SPEED_CHANGE_S
    slowing_s = cruising_s + lamp_delay_s
    stopped_s = slowing_s + _SPEED_CHANGE_S
    speeds = [(1.0, 0), (cruising_s, speed_kmh), (slowing_s, speed_kmh), (stopped_s, 0)]
    return replace(_restarting(Driver(speeds), stopped_s + 1.5), faults=((0.5, fault),))


def deactivation(attempts: Sequence[int], moving_kmh: float = 0.0) -> Scenario:
    """Presses the button as often as each attempt says, then restarts.

    With `moving_kmh`, the first attempt is made at that speed and the others at standstill.
    """
    starts = [0.5 + number * _BETWEEN_ATTEMPTS_S for number in range(len(attempts))]
    button = [(0.0, 0.0)]
    for start_s, presses in zip(starts, attempts, strict=True):
        for press in range(presses):
            pressed_s = start_s + press * _BETWEEN_PRESSES_S
            button += [(pressed_s, 1), (pressed_s + _PRESS_S, 0)]
    speeds = [(2.0, moving_kmh), (2.0 + _SPEED_CHANGE_S, 0)]
    return _restarting(Driver(speeds, aebs_button=button), starts[-1] + _LAST_ATTEMPT_S)


def _restarting(driver: Driver, off_s: float) -> Scenario:
    on_s = off_s + _IGNITION_OFF_S
    return Scenario(replace(driver, ignition=[(0, 1), (off_s, 0), (on_s, 1)]), on_s + _WATCHING_S)
