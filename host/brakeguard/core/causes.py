"""Words for the core's reasons. The core has decided; nothing here decides again."""

from brakeguard.core.binding import lib
from brakeguard.core.fields import UNKNOWN
from brakeguard.core.views import View, kmh, known, needed
from brakeguard.model.result import Cause, EventKind, PedalCause, ThreatCause
from brakeguard.model.signals import OBJECT_CLASSES

# A need beyond this is no longer a figure to compare: it grows without bound as the gap closes.
_BEYOND_MMPS2 = 15_000
# Less than these is not worth a mention.
_ASIDE_MM = 300
_STANDING_MMPS = 700
SLOWING_MMPS2 = 500
_FAR_MS = 10_000

_NEED = "keeping a gap of {gap} needs {needed}{road}"
_FORECAST = _NEED + ", or {forecast} with a margin for the driver to react"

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
    lib.BG_REASON_NOT_URGENT: ("not urgent", _FORECAST + ". A warning starts at {warning_from}"),
    lib.BG_REASON_DRIVER_BRAKING: ("driver braking", _NEED + ", and we already slow at {own}"),
    lib.BG_REASON_WARN: (
        "warning",
        _FORECAST + ". A warning starts at {warning_from}; braking at {brake_from}{slowing}",
    ),
    lib.BG_REASON_PARTIAL: (
        "partial braking",
        _NEED + ". Partial braking starts at {brake_from}; full braking at {full_from}",
    ),
    lib.BG_REASON_FULL: ("full braking", _NEED + ". Full braking starts at {full_from}"),
}

STATUSES: dict[int, tuple[str, str]] = {
    lib.BG_STATUS_READY: ("ready", "is ready"),
    lib.BG_STATUS_NOT_FITTED: ("not fitted", "is not fitted to this vehicle"),
    lib.BG_STATUS_FAILED: ("failed", "cannot act: an input that it needs is faulty or silent"),
    lib.BG_STATUS_OFF: ("off", "is switched off"),
    lib.BG_STATUS_OVERRIDDEN: ("overridden", "is overridden by the driver{how}"),
    lib.BG_STATUS_TOO_SLOW: ("too slow", "does not start under {least:.1f} km/h"),
}

INTERRUPTIONS: dict[int, str] = {
    lib.BG_INTERRUPTION_NONE: "",
    lib.BG_INTERRUPTION_KICKDOWN: "'s kick-down",
    lib.BG_INTERRUPTION_INDICATOR: "'s use of the indicator",
    lib.BG_INTERRUPTION_STEERING: "'s steering",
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
    aebs = view.explanation.aebs
    if aebs.threat < 0:
        return ThreatCause("The core on this host sees no threat here, given the same inputs.")
    return object_cause(view, aebs.objects[aebs.threat])


def object_cause(view: View, seen: View, *, with_reason: bool = True) -> ThreatCause:
    """Without its reason, the text only says what the object needs."""
    sentence = REASONS[seen.reason][1] if with_reason else _NEED
    if seen.reason == lib.BG_REASON_NOT_URGENT and not seen.warning_needed_mmps2:
        sentence = "it needs no braking"
    reason = _capital(_filled(sentence, view.explanation.aebs, seen))
    return ThreatCause(
        f"{_described(seen, view.speed_mmps)}. {reason}.",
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
    how = INTERRUPTIONS[getattr(function, "interruption", lib.BG_INTERRUPTION_NONE)]
    return STATUSES[function.status][1].format(how=how, least=kmh(function.min_speed_mmps))


def _described(seen: View, own_speed_mmps: int) -> str:
    kind = f" ({OBJECT_CLASSES[seen.object_class]})" if seen.object_class else ""
    text = f"Object {seen.id}{kind} {_whereabouts(seen, own_speed_mmps - seen.closing_mmps)}"
    if seen.unseen_ms:
        text += f" (last reported {_figure(seen.unseen_ms)} s before)"
    if seen.closing_mmps <= 0:
        return f"{text}; the gap opens at {-seen.closing_mmps / 1000:.1f} m/s"
    ttc = f"{seen.ttc_ms / 1000:.2f}" if seen.ttc_ms <= _FAR_MS else f"over {_FAR_MS // 1000}"
    return f"{text}; we close at {seen.closing_mmps / 1000:.1f} m/s (TTC {ttc} s)"


def _whereabouts(seen: View, speed_mmps: int) -> str:
    ahead = f"{seen.range_mm / 1000:.1f} m ahead"
    aside = f"{abs(seen.offset_mm) / 1000:.1f} m {'left' if seen.offset_mm > 0 else 'right'}"
    if seen.conflict == lib.BG_CONFLICT_CROSSING and seen.reason >= lib.BG_REASON_CLEARS:
        # Its range is then our way to where it crosses, however far off it still is itself.
        return f"is crossing our path {ahead}, and is now {aside} of its centre"
    text = f"is {ahead}"
    if abs(seen.offset_mm) >= _ASIDE_MM:
        text += f" and {aside} of our path's centre"
    if seen.conflict != lib.BG_CONFLICT_AHEAD:
        return f"{text}, {CONFLICTS[seen.conflict]}"
    if speed_mmps < _STANDING_MMPS:
        return f"{text}, standing"
    text += f", at {kmh(speed_mmps):.0f} km/h"
    if seen.decel_mmps2 >= SLOWING_MMPS2:
        text += f" and braking at {seen.decel_mmps2 / 1000:.1f} m/s2"
    return text


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def _filled(sentence: str, aebs: View, seen: View) -> str:
    need, forecast = seen.needed_decel_mmps2, seen.warning_needed_mmps2
    own = _decel(aebs.own_decel_mmps2)
    return sentence.format(
        gap=f"{seen.keep_gap_mm / 1000:.1f} m",
        needed=_decel(need),
        road="" if aebs.grip_pct == UNKNOWN else f" (the road's grip is {aebs.grip_pct / 100:g})",
        forecast=_decel(forecast),
        warning_from=_threshold(
            forecast, seen.warning_threshold_mmps2, seen.warning_ttc_ms, seen.within_warning_ttc
        ),
        brake_from=_threshold(
            need, seen.brake_threshold_mmps2, seen.brake_ttc_ms, seen.within_brake_ttc
        ),
        slowing=f". We already slow at {own}" if aebs.own_decel_mmps2 >= SLOWING_MMPS2 else "",
        full_from=_figure(seen.full_threshold_mmps2),
        own=own,
    )


def _threshold(need_mmps2: int, mmps2: int, ttc_ms: int, is_within: bool) -> str:
    """The condition on the time to contact is told where it alone is not met."""
    if is_within or need_mmps2 < mmps2:
        return _figure(mmps2)
    return f"{_figure(mmps2)}, but only with contact under {_figure(ttc_ms)} s away"


def _decel(mmps2: int) -> str:
    return f"{'over ' if mmps2 > _BEYOND_MMPS2 else ''}{_figure(min(mmps2, _BEYOND_MMPS2))} m/s2"


def _figure(thousandths: int) -> str:
    return f"{round(thousandths / 1000, 2):g}"
