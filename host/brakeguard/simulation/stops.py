"""The pedal procedures of the brake tests, on a clear road."""

from brakeguard.model.vehicle import Vehicle
from brakeguard.rules.limits import bas
from brakeguard.simulation.model import locking_force_n, model_for
from brakeguard.simulation.scenario import CRUISING_PCT, Curve, Driver, Scenario

PEDAL_START_S = 0.5
# Appendix 5 advises more than 953 Hz.
ROW_MS = 1
LONGEST_STOP_S = 20.0

_FULL_FORCE_N = 500.0
# The slow stop's force rises for this long after the wheels begin to lock.
_OVERRUN_S = 0.6
# An emergency stab: this much travel, at 625 mm/s, which is in the middle of what drivers reach.
STAB_MM = 50.0
STAB_S = STAB_MM / 625.0


def slow_stop(vehicle: Vehicle, speed_kmh: float, ramp_s: float) -> Scenario:
    """Appendix 4: deceleration rises evenly from t0, and is full about `ramp_s` later.

    A driver who knows the vehicle presses more slowly once category A assists, to keep it even.
    """
    locking_n = locking_force_n(vehicle)
    rate = max(locking_n - bas.T0_FORCE_N, 1.0) / ramp_s
    knee_n = min(vehicle.f_t_n, locking_n)
    booster = vehicle.model["booster_kpa_per_n"]
    assist = model_for(vehicle).assist_kpa_per_n
    knee_s = PEDAL_START_S + knee_n / rate
    end_s = PEDAL_START_S + locking_n / rate + _OVERRUN_S
    end_n = knee_n + (end_s - knee_s) * rate * booster / (booster + assist)
    return _stop(speed_kmh, [(PEDAL_START_S, 0), (knee_s, knee_n), (end_s, end_n)])


def stab(vehicle: Vehicle, speed_kmh: float, held_n: float) -> Scenario:
    """4.2: a quick stab, eased to `held_n` well before t0 + 0.8 s."""
    peak_n = STAB_MM / vehicle.model["pedal_mm_per_n"]
    pedal = [(0, 0), (STAB_S, peak_n), (0.3, peak_n), (0.6, held_n)]
    return _stop(speed_kmh, [(PEDAL_START_S + time_s, force_n) for time_s, force_n in pedal])


def full_stop(speed_kmh: float) -> Scenario:
    return _stop(speed_kmh, full_pedal(PEDAL_START_S))


def full_pedal(start_s: float) -> Curve:
    return [(start_s, 0), (start_s + 0.2, _FULL_FORCE_N)]


def _stop(speed_kmh: float, pedal_force_n: Curve) -> Scenario:
    accelerator = [(PEDAL_START_S - 0.3, CRUISING_PCT), (PEDAL_START_S - 0.1, 0)]
    driver = Driver(speed_kmh, pedal_force_n=pedal_force_n, accelerator_pct=accelerator)
    return Scenario(driver, PEDAL_START_S, LONGEST_STOP_S, row_ms=ROW_MS)
