"""UN R152, 2.12 and 2.18: does the surface allow a mean fully developed deceleration of 9 m/s2?"""

from brakeguard.model.plot import Mark, Plot, line
from brakeguard.model.run import Channel
from brakeguard.rules import conditions, series, splitting
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.limit import Limit, not_shown, provided
from brakeguard.rules.limits import r152, reading
from brakeguard.rules.series import Span

# Slowing by less than this is coasting.
_BRAKING_KMH_PER_S = 1.5 * series.KMH_PER_MPS
_LEAST_V0_KMH = 10.0
# A speed that falls faster is that of a locked wheel, or of a sensor that has failed.
_STEEPEST = Limit("2.18", "steepest fall of the speed", "m/s2", most=15)


def adhesion(case: Case) -> Findings:
    speed = case.run.channel("speed_kmh")
    for part in splitting.adhesion_stops(case.run)[:1]:
        speed = series.within(speed, speed.time_s[0], part.end_s)
    speed = series.despiked(speed, 0.1)
    braking_s = _braking_start_s(speed)
    v0 = series.latest(speed, braking_s, 0.2)
    stop = series.within(speed, braking_s)
    v_b, v_e = (share * v0 for share in r152.D_M_SHARES)
    b_s, e_s = series.falls_to(stop, v_b), series.falls_to(stop, v_e)
    whole = "a stop from v0 to 0.1 v0"
    if v0 < _LEAST_V0_KMH or b_s is None or e_s is None or b_s == e_s:
        return Findings([provided("2.18", whole, False)])

    travelled = series.distance_m(stop)
    s_b, s_e = series.at(travelled, b_s), series.at(travelled, e_s)
    d_m = (v_b**2 - v_e**2) / (25.92 * (s_e - s_b))
    measured = Span(b_s, e_s)
    steepest = float(series.within(series.slope(stop, 0.4), *measured).values.min())
    return Findings(
        [
            provided("2.18", whole, True),
            conditions.unbroken(
                case.run, ["speed_kmh"], measured, reading.LONGEST_GAP.under("2.18")
            ),
            _STEEPEST.condition(-steepest / series.KMH_PER_MPS),
            r152.ADHESION.requirement(d_m),
            not_shown("6.1.1", "flat, dry concrete or asphalt"),
        ],
        {"d_m_mps2": d_m, "v0_kmh": v0},
        plots=lambda: [_plot(speed, b_s, e_s)],
    )


def _braking_start_s(speed: Channel) -> float:
    """The knee between coasting and braking, in the stop that follows the top speed."""
    top = speed.values.argmax()
    after = series.within(speed, speed.time_s[top])
    slowest = max(after.values.min(), r152.D_M_SHARES[1] * speed.values[top])
    slowing = series.within(
        after, after.time_s[0], after.time_s[(after.values <= slowest).argmax()]
    )
    tilted = slowing.values + _BRAKING_KMH_PER_S * (slowing.time_s - slowing.time_s[0])
    return float(slowing.time_s[tilted.argmax()])


def _plot(speed: Channel, b_s: float, e_s: float) -> Plot:
    lines = (line("speed", speed.time_s, speed.values),)
    marks = (Mark("0.8 v0", b_s), Mark("0.1 v0", e_s))
    return Plot("The stop that gives d_m", "time (s)", "speed (km/h)", lines, marks)
