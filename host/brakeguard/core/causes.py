"""Words for the core's reasons. The core has decided; nothing here decides again."""

from brakeguard.core.binding import lib
from brakeguard.core.fields import UNKNOWN
from brakeguard.core.views import View, kmh, known, needed
from brakeguard.model.result import Cause, EventKind, PedalCause, ThreatCause
from brakeguard.model.signals import OBJECT_CLASSES

# A need beyond this is no longer a figure to compare: it grows without bound as the gap closes.
_BEYOND_BRAKES_MMPS2 = 15_000
# Less than these is not worth a mention.
_ASIDE_MM = 300
_STANDING_MMPS = 700
SLOWING_MMPS2 = 500
_FAR_MS = 10_000

_NEED = "keeping clear needs {needed} (braking starts at {brake_from})"
_LATER_NEED = (
    "after a driver's reaction time it would need {later} (a warning starts at {warn_from})"
)

# Each is a short name, and a sentence.
REASONS: dict[int, tuple[str, str]] = {
    lib.BG_REASON_UNCONFIRMED: ("unconfirmed", "too few reports show that it is real"),
    lib.BG_REASON_OUT_OF_PATH: ("out of path", "its path and ours do not meet"),
    lib.BG_REASON_CLEARS: ("clears", "it will be out of our path when we get there"),
    lib.BG_REASON_UNSETTLED: (
        "unsettled",
        "it has not been on a collision course for long enough to be sure",
    ),
    lib.BG_REASON_MAY_YIELD: ("may yield", "it can still stop or turn away"),
    lib.BG_REASON_OVERRUN: (
        "overrun",
        "the vehicle ahead drives over its place, so it is taken for a bridge, a sign or a cover",
    ),
    lib.BG_REASON_LOST: ("lost", "the sensor has not reported it lately"),
    lib.BG_REASON_NOT_URGENT: ("not urgent", f"there is time: {_NEED}, and {_LATER_NEED}"),
    lib.BG_REASON_DRIVER_BRAKING: (
        "driver braking",
        "we already slow at {own}, which is enough: keeping clear needs {needed}",
    ),
    lib.BG_REASON_WARN: ("warning", f"{_NEED}, but {_LATER_NEED}"),
    lib.BG_REASON_PARTIAL: ("partial braking", _NEED),
    lib.BG_REASON_FULL: ("full braking", _NEED),
}

STATUSES: dict[int, tuple[str, str]] = {
    lib.BG_STATUS_READY: ("ready", "is ready"),
    lib.BG_STATUS_NOT_FITTED: ("not fitted", "is not fitted to this vehicle"),
    lib.BG_STATUS_FAILED: ("failed", "cannot act: an input that it needs is faulty or silent"),
    lib.BG_STATUS_OFF: ("off", "is switched off"),
    lib.BG_STATUS_OVERRIDDEN: ("overridden", "is overridden by the driver"),
    lib.BG_STATUS_TOO_SLOW: ("too slow", "does not start under {least:.1f} km/h"),
}

PEDAL_REASONS: dict[int, tuple[str, str]] = {
    lib.BG_PEDAL_RELEASED: ("released", "the brake pedal is released"),
    lib.BG_PEDAL_TOO_SLOW: ("too slow", "{figures}: too slow or too brief for an emergency"),
    lib.BG_PEDAL_TOO_LIGHT: ("too light", "{figures}: too light for an emergency"),
    lib.BG_PEDAL_EMERGENCY: ("emergency", "{figures}"),
}

CONFLICTS: dict[int, str] = {
    lib.BG_CONFLICT_AHEAD: "ahead",
    lib.BG_CONFLICT_CROSSING: "crossing",
    lib.BG_CONFLICT_ONCOMING: "oncoming",
}


def cause_of(kind: EventKind, view: View) -> Cause | None:
    """The cause of an event, from the view of the tick at which it starts."""
    if kind == "brake_assist":
        return pedal_cause(view.explanation.bas)
    if kind in ("warning", "partial_braking", "emergency_braking"):
        return threat_cause(view)
    return None


def threat_cause(view: View) -> ThreatCause:
    culprit = most_urgent(view.explanation.aebs)
    if culprit is None:
        return ThreatCause("The core on this host sees no threat here, given the same inputs.")
    return object_cause(view, culprit)


def objects_in(aebs: View) -> list[View]:
    return [aebs.objects[index] for index in range(aebs.object_count)]


def most_urgent(aebs: View) -> View | None:
    """The object that calls for most. The core's `threat` settles a tie, or stands in for none."""
    threat = [aebs.objects[aebs.threat]] if aebs.threat >= 0 else []
    calling = [each for each in objects_in(aebs) if each.reason >= lib.BG_REASON_WARN]
    return max([*threat, *calling], key=lambda each: each.reason, default=None)


def object_cause(view: View, seen: View) -> ThreatCause:
    return ThreatCause(
        f"{_described(seen, view.speed_mmps)}. {_capital(_reason(view.explanation.aebs, seen))}.",
        seen.id,
        known(seen.range_mm),
        known(seen.closing_mmps),
        known(seen.ttc_ms),
        needed(seen.needed_decel_mmps2),
    )


def pedal_cause(bas: View) -> PedalCause:
    has_speed = bas.pedal_speed_mmps != UNKNOWN
    figures = f"the pedal is pressed with {bas.pedal_force_n} N (threshold {bas.force_threshold_n})"
    if has_speed:
        figures += f" at {bas.pedal_speed_mmps} mm/s (threshold {bas.speed_threshold_mmps})"
    if bas.cued:
        figures += ", after a warning or a quick lift off the accelerator"
    text = PEDAL_REASONS[bas.reason][1].format(figures=figures)
    speed = float(bas.pedal_speed_mmps) if has_speed else None
    return PedalCause(f"{_capital(text)}.", speed, float(bas.pedal_force_n))


def status_text(function: View) -> str:
    """Of a `bg_aebs_view_t` or a `bg_bas_view_t`. It follows the function's name."""
    return STATUSES[function.status][1].format(least=kmh(function.min_speed_mmps))


def _described(seen: View, own_speed_mmps: int) -> str:
    kind = f" ({OBJECT_CLASSES[seen.object_class]})" if seen.object_class else ""
    text = f"Object {seen.id}{kind} is {seen.range_mm / 1000:.1f} m ahead"
    if abs(seen.offset_mm) >= _ASIDE_MM:
        side = "left" if seen.offset_mm > 0 else "right"
        text += f" and {abs(seen.offset_mm) / 1000:.1f} m {side} of our path's centre"
    speed_mmps = own_speed_mmps - seen.closing_mmps
    if seen.conflict != lib.BG_CONFLICT_AHEAD:
        text += f", {CONFLICTS[seen.conflict]}"
    elif abs(speed_mmps) < _STANDING_MMPS:
        text += ", standing"
    else:
        text += f", at {kmh(speed_mmps):.0f} km/h"
        if seen.decel_mmps2 >= SLOWING_MMPS2:
            text += f" and braking at {_decel(seen.decel_mmps2)}"
    if seen.closing_mmps <= 0:
        return f"{text}; the gap opens at {-seen.closing_mmps / 1000:.1f} m/s"
    ttc = f"{seen.ttc_ms / 1000:.2f}" if seen.ttc_ms <= _FAR_MS else f"over {_FAR_MS // 1000}"
    return f"{text}; we close at {seen.closing_mmps / 1000:.1f} m/s (TTC {ttc} s)"


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def _reason(aebs: View, seen: View) -> str:
    return REASONS[seen.reason][1].format(
        needed=_decel(seen.needed_decel_mmps2),
        brake_from=_decel(seen.brake_threshold_mmps2, unit=""),
        later=_decel(seen.warning_needed_mmps2),
        warn_from=_decel(seen.warning_threshold_mmps2, unit=""),
        own=_decel(aebs.own_decel_mmps2),
    )


def _decel(mmps2: int, unit: str = " m/s2") -> str:
    if mmps2 == UNKNOWN:
        return "an unknown deceleration"
    return (
        "more than brakes can give" if mmps2 > _BEYOND_BRAKES_MMPS2 else f"{mmps2 / 1000:.1f}{unit}"
    )
