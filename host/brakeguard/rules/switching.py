"""When a recording shows the AEBS switched off, and by which presses of the button."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from brakeguard.model.run import Run
from brakeguard.rules import events, series
from brakeguard.rules.events import SKEW_S
from brakeguard.rules.limits import reading
from brakeguard.rules.series import Span

_BOUNCE_S = 0.05
# Presses this close together are one attempt to switch off.
_ATTEMPT_S = 5.0


@dataclass(frozen=True)
class Spell:
    """A time with the lamp lit that is more than its check, and the presses that led to it."""

    lit: Span
    ignition: Span
    presses: Sequence[Span]

    @property
    def until_ignition_off(self) -> bool:
        return self.lit.end_s + SKEW_S >= self.ignition.end_s


@dataclass(frozen=True, eq=False)
class Switching:
    """`presses` is None where the button was not recorded. `lamp` names the lamp's column."""

    run: Run
    lamp: str
    lit: Sequence[Span]
    ignitions: Sequence[Span]
    presses: Sequence[Span] | None
    spells: Sequence[Spell]

    @property
    def by_driver(self) -> Sequence[Spell]:
        """The spells that the driver brought about: without the button, the first."""
        if self.presses is None:
            return self.spells[:1]
        return [spell for spell in self.spells if spell.presses]


def switching(run: Run) -> Switching:
    # R131 5.4.2 lets the failure lamp serve.
    lamp = "failure_lamp" if "off_lamp" not in run and "failure_lamp" in run else "off_lamp"
    ignitions, lit = events.switched_on(run), events.lasting(run, lamp, reading.PULSE_S)
    presses = _presses(run) if "aebs_button" in run else None
    spells = [spell for ignition in ignitions for spell in _spells(ignition, lit, presses or [])]
    return Switching(run, lamp, lit, ignitions, presses, spells)


def _presses(run: Run) -> list[Span]:
    """One sample neither makes a press nor parts one into two."""
    interval_s = series.interval_s(run.channel("aebs_button"))
    pause_s = max(_BOUNCE_S, 1.5 * interval_s) if interval_s <= 0.11 else _BOUNCE_S
    return events.lasting(run, "aebs_button", reading.PULSE_S, pause_s)


def attempts(presses: Sequence[Span], start_s: float, end_s: float) -> list[list[Span]]:
    """The presses that start between these times, grouped into attempts."""
    during = [press for press in presses if start_s <= press.start_s <= end_s]
    return [
        [press for press in during if group.start_s <= press.start_s <= group.end_s]
        for group in series.bridged(during, _ATTEMPT_S)
    ]


def _spells(ignition: Span, lit: Sequence[Span], presses: Sequence[Span]) -> Iterator[Spell]:
    checked_s = events.lamp_check_end_s(ignition)
    since_s = ignition.start_s
    for on in lit:
        start_s, end_s = max(on.start_s, ignition.start_s), min(on.end_s, ignition.end_s)
        if end_s <= max(checked_s, start_s):
            continue
        # The lamp check may hide the moment at which the lamp would have come on.
        hidden = start_s <= ignition.start_s + reading.RELIGHT_S
        *_, attempt = [
            [],
            *attempts(presses, since_s, checked_s if hidden else start_s + _BOUNCE_S),
        ]
        if attempt:
            start_s = max(start_s, attempt[-1].start_s)
        yield Spell(Span(start_s, end_s), ignition, attempt)
        since_s = end_s
