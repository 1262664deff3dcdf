"""The conditions that FMVSS 127 sets in the same words for each scenario, and those of S6."""

from brakeguard.model.result import Clause
from brakeguard.model.run import Channel, Run
from brakeguard.rules import conditions, series
from brakeguard.rules.case import Case
from brakeguard.rules.limit import not_shown
from brakeguard.rules.limits import fmvss127, reading
from brakeguard.rules.limits.fmvss127 import Conduct
from brakeguard.rules.series import Span

_SPEED_WINDOW_S = 0.2


def surroundings(run: Run, start_s: float) -> list[Clause]:
    """S6, where `start_s` is before any braking."""

    def before_braking(temperature: Channel) -> float:
        return series.mean(temperature, start_s - 0.5, start_s + 0.5)

    return [
        not_shown("S6", "surface, weather, daylight or darkness, tyres and load"),
        conditions.if_recorded(run, "brake_temp_c", fmvss127.BRAKE_TEMPERATURE, before_braking),
    ]


def speed_held(run: Run, span: Span, listed_kmh: tuple[float, float], conduct: Conduct) -> Clause:
    """Within 1.6 km/h of a test speed, which may be any from the lowest listed to the highest."""
    speed = run.channel("speed_kmh")
    means = series.means(series.within(speed, *span), _SPEED_WINDOW_S)
    middle_kmh = round(float(means.min() + means.max()) / 2, 1)
    test_kmh = min(max(middle_kmh, listed_kmh[0]), listed_kmh[1])
    limit = fmvss127.speeds(test_kmh, test_kmh, conduct.speed, "test speed held")
    return conditions.held(limit, speed, span, _SPEED_WINDOW_S)


def in_line(lateral_m: Channel | None, span: Span, conduct: Conduct) -> Clause:
    offset = fmvss127.OFFSET.under(conduct.path)
    if lateral_m is None:
        return offset.unchecked("no lateral_m")
    return offset.condition(series.largest(lateral_m, span, 0.5))


def accelerator_released(
    case: Case, cue_s: float | None, end_s: float, conduct: Conduct
) -> list[Clause]:
    """Within 0.5 s of the cue, and for good. It is left out with cruise control."""
    limit = fmvss127.RELEASE.under(conduct.accelerator)
    if cue_s is None or end_s < cue_s + limit.most or case.vehicle.cruise_control != "off":
        return []

    def delay_s(accelerator: Channel) -> float:
        after = series.within(accelerator, cue_s, end_s)
        pressed = series.lasting(after.time_s, after.values > fmvss127.RELEASED_PCT, 0.1)
        return pressed[-1].end_s - cue_s if pressed else 0.0

    return [conditions.if_recorded(case.run, "accelerator_pct", limit, delay_s)]


def no_manual_braking(run: Run, span: Span, conduct: Conduct) -> Clause:
    def highest(force: Channel) -> float:
        return float(series.means(series.within(force, *span), 0.1).max())

    limit = reading.PEDAL_FORCE.under(conduct.no_manual_braking).at_most(fmvss127.PEDAL_ONSET_N)
    return conditions.if_recorded(run, "pedal_force_n", limit, highest)


def brake_robot() -> Clause:
    return not_shown("S10", "the pedal's profile, which alone gives 0.4 g")
