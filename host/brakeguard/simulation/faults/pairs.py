"""Two faults at once: which may hide which, and what the ECU must still do."""

from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatch

from brakeguard.model.result import Result
from brakeguard.rules.limit import required
from brakeguard.simulation.faults import judging
from brakeguard.simulation.faults.situations import Situation
from brakeguard.spec.faults import AEBS, FAULTS, Fault, fitted
from brakeguard.targets.boundary import STALL_MS

_RADAR = ("radar_*", "not_initialised")
_MOTION = ("input_out_of_range", "yaw_rate_out_of_range", "decel_out_of_range")
_CONTROLS = ("accelerator_out_of_range", "steering_out_of_range")
# A fault, and those whose symptoms it may keep from the ECU.
_HIDES = {
    "force_*": ("force_*",),
    "travel_*": ("travel_*",),
    "pressure_*": ("pressure_*", "brakes_unresponsive"),
    "decel_out_of_range": ("brakes_unresponsive",),
    "radar_*": _RADAR,
    "not_initialised": _RADAR,
    "motion_lost": _MOTION,
    "controls_lost": _CONTROLS,
    "bus_off": (*_RADAR, *_MOTION, *_CONTROLS),
    "exception": ("*",),
}
_FOLLOW_BUS_OFF = {"motion_lost", "controls_lost", "radar_silent"}


def starts_ms(pair: tuple[Fault, ...], staged: Situation) -> dict[str, int]:
    """Both strike in the phase, but for one so slow to detect that it has to begin before."""
    slowest = max(pair, key=lambda fault: fault.detection_ms)
    return {each.name: staged.cause_ms if each is slowest else staged.phase_ms for each in pair}


def after_pair(seen: judging.Observation, pair: tuple[Fault, ...]) -> Result:
    """A function is lost if either fault alone would lose it, and goes on otherwise."""
    starts = starts_ms(pair, seen.staged)
    due_ms = {
        each.name: seen.shows_ms(each, starts[each.name]) + each.detection_ms for each in pair
    }
    # An exception is raised in a tick, and its ramp ends in one. A stall may come before each.
    stall_ms = STALL_MS if due_ms.keys() == {"overrun", "exception"} else 0
    first, second = pair
    visible = [each for each, other in (pair, (second, first)) if not _hides(other, each)]
    # Brakes that cannot be shown to have failed must go on being asked.
    acting = [each for each in pair if each in visible or not each.needs_demand]

    def soonest(faults: list[Fault], late_ms: int) -> Fault:
        """The fault that decides, with its time counted from the first cause."""
        decisive = _decisive(faults, visible, due_ms)
        allowed_ms = due_ms[decisive.name] + late_ms - seen.staged.cause_ms
        return replace(decisive, detection_ms=allowed_ms)

    injected = {first.name, second.name}
    allowed = injected | (_FOLLOW_BUS_OFF if "bus_off" in injected else set())
    named = {each.name for each in visible} <= seen.ever_named and bool(injected & seen.ever_named)
    clauses = [
        *judging.conditions(seen),
        *judging.lamp(seen, soonest(acting, stall_ms), seen.staged.cause_ms),
        required(judging.NAMED, "each fault that can show is named", named),
        required(judging.NAMED, "no other fault is named", seen.ever_named <= allowed),
    ]
    for function in fitted(seen.vehicle):
        if losing := [each for each in acting if function in each.lost]:
            decisive = soonest(losing, 2 * stall_ms)
            clauses += judging.shut_down(seen, decisive, function, seen.staged.cause_ms)
        else:
            clauses.append(judging.serves(seen, function, seen.staged.cause_ms, "goes on"))
    notes = tuple(judging.BENCH[name] for name in FAULTS if name in injected & judging.BENCH.keys())
    return Result("", clauses=(*clauses, *judging.harmless(seen)), assumptions=notes)


def _hides(fault: Fault, other: Fault) -> bool:
    if other.needs_demand and AEBS in fault.lost:
        return True
    hidden = (each for key, names in _HIDES.items() if fnmatch(fault.name, key) for each in names)
    return any(fnmatch(other.name, pattern) for pattern in hidden)


def _decisive(faults: list[Fault], visible: list[Fault], due_ms: Mapping[str, int]) -> Fault:
    """The first that must show; or, if each may hide the other, the later of the two."""
    if showing := [each for each in faults if each in visible]:
        return min(showing, key=lambda each: due_ms[each.name])
    return max(faults, key=lambda each: due_ms[each.name])
