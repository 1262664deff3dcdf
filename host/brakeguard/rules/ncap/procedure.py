"""The conditions and the measurements that all of Euro NCAP's tests share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from brakeguard.model.result import Clause
from brakeguard.model.run import Channel
from brakeguard.rules import aebs, conditions, onsets, series
from brakeguard.rules.approach import Approach
from brakeguard.rules.case import Case, Findings
from brakeguard.rules.limit import Limit, not_shown
from brakeguard.rules.limits import ncap, reading
from brakeguard.rules.limits.ncap import Cell
from brakeguard.rules.ncap import scoring
from brakeguard.rules.phases import Phases, from_onset
from brakeguard.rules.series import Span

_DYNAMIC_COLUMNS = ("speed_kmh", "decel_mps2", "range_m")
# The filter must not spread the jolt of an impact back into the test.
_BEFORE_CONTACT_S = 0.03
_BRAKING_MPS2 = 1.0


@dataclass(frozen=True, eq=False)
class Observation:
    """One run of a test, from `t0_s`."""

    test: str
    case: Case
    approach: Approach
    t0_s: float

    @property
    def edition(self) -> ncap.Edition:
        return ncap.BY_EDITION[self.case.edition]

    @property
    def grid(self) -> tuple[Cell, ...]:
        return ncap.GRIDS[self.case.edition][self.test]

    @cached_property
    def phases(self) -> Phases:
        return from_onset(self.approach, _BRAKING_MPS2)

    @cached_property
    def pedal_s(self) -> float | None:
        span = Span(self.t0_s, self.approach.end_s)
        return onsets.pedal_s(self.case.run, span, reading.PEDAL_FORCE.most)

    @cached_property
    def steady(self) -> Span:
        """From T0 until any intervention, which is when the boundary conditions must hold."""
        before = onsets.before_intervention(self.approach, self.phases)
        braking_s = self._crossed_s(*ncap.BY_EDITION["2023"].t_aeb_mps2)
        end_s = before.end_s if braking_s is None else min(before.end_s, braking_s)
        return Span(min(self.t0_s, end_s - 1), end_s)

    @cached_property
    def speed_kmh(self) -> float:
        return series.mean(self.approach.motion.speed_kmh, *self.steady)

    @cached_property
    def t_aeb_s(self) -> float | None:
        """None where the robot's braking cannot be told from the system's."""
        onset_s = self._crossed_s(*self.edition.t_aeb_mps2)
        if onset_s is not None and self.pedal_s is not None and onset_s > self.pedal_s - 0.1:
            return None if self.phases.braking.estimated else self.phases.braking_s
        return onset_s

    @property
    def acted(self) -> bool:
        """Whether the system warned or braked. It may not count what the robot does."""
        phases = self.phases
        if phases.warning_s is not None:
            return True
        by_robot = phases.braking.estimated and self.pedal_s is not None
        return phases.braking_s is not None and self.t_aeb_s is not None and not by_robot

    def _crossed_s(self, from_mps2: float, past_mps2: float) -> float | None:
        """Back from the last point beyond `past_mps2`, to where `from_mps2` was crossed."""
        decel = self._filtered
        starts_s = [
            span.start_s
            for span in series.spans(decel.time_s, decel.values >= from_mps2)
            if series.within(decel, *span).values.max() > past_mps2 and span.end_s > self.t0_s
        ]
        return starts_s[-1] if starts_s else None

    @cached_property
    def _filtered(self) -> Channel:
        approach = self.approach
        decel = onsets.zeroed_deceleration(approach.run, self.t0_s)
        # What follows a stop or the target's speed is the release, and no new braking.
        end_s = approach.end_s - (_BEFORE_CONTACT_S if approach.contact else 0)
        during = series.within(decel, self.t0_s - 1, end_s)
        return series.low_passed(during, ncap.FILTER_HZ, ncap.FILTER_ORDER)


def nearest_speeds(cells: Iterable[Cell], speed_kmh: float, target_kmh: float) -> list[Cell]:
    """The cells at the listed speeds that are nearest to these; the own speed decides first."""

    def distance(cell: Cell) -> tuple[float, float]:
        middle_kmh = cell.speed_kmh + ncap.SPEED_TOLERANCE_KMH / 2
        return abs(speed_kmh - middle_kmh), abs(target_kmh - cell.target_kmh)

    ranked = sorted(cells, key=distance)
    return [cell for cell in ranked if distance(cell) == distance(ranked[0])]


def target_speed(seen: Observation, cell: Cell) -> Limit:
    if not cell.target_kmh:
        return reading.STATIONARY_TARGET.under(seen.edition.conditions)
    listed = Limit(seen.edition.conditions, "target's speed", "km/h", *[cell.target_kmh] * 2)
    return listed.widened(ncap.target_of(seen.test).tolerance_kmh)


def findings(
    seen: Observation,
    cell: Cell,
    procedure: Sequence[Clause],
    values: Mapping[str, float | None],
    assumptions: Sequence[str] = (),
) -> Findings:
    approach, edition, run = seen.approach, seen.edition, seen.case.run
    own = Limit(edition.conditions, "test speed held", "km/h", cell.speed_kmh)
    own = own.at_most(cell.speed_kmh + ncap.SPEED_TOLERANCE_KMH)
    slowest_s = max(series.interval_s(run.channel(c)) for c in _DYNAMIC_COLUMNS if c in run)
    clauses = [
        not_shown(edition.track, "surface, light and weather"),
        ncap.SAMPLING.under(edition.sampling).condition(round(1 / slowest_s, 2)),
        conditions.held(own, approach.motion.speed_kmh, seen.steady, 0.5),
        *procedure,
        *_pedal(seen, cell),
        *conditions.to_the_end(approach, edition.end),
    ]
    graded = {}
    if seen.case.edition != "2023" and approach.decided:
        clauses += scoring.prerequisite(seen.test, cell, approach)
        ttc_s, point = (
            _onsets(seen)["warning_ttc_s"],
            (cell.speed_kmh, cell.target_kmh, cell.place_pct),
        )
        graded = {
            scoring.score_name(each): ncap.COLOURS[scoring.colour(seen.test, each, approach, ttc_s)]
            for each in seen.grid
            if (each.speed_kmh, each.target_kmh, each.place_pct) == point
        }
    found = aebs.findings(
        approach, replace(seen.phases, braking_s=seen.t_aeb_s), clauses, assumptions
    )
    measured = {
        **_onsets(seen),
        "own_impact_speed_kmh": _own_impact_kmh(approach),
        "system_acted": float(seen.acted),
        "grid_speed_kmh": cell.speed_kmh,
        "grid_target_speed_kmh": cell.target_kmh,
    }
    return replace(found, values={**found.values, **measured, **values, **graded})


def _onsets(seen: Observation) -> dict[str, float | None]:
    """T_FCW is when the audible warning starts."""
    t_fcw_s, t_aeb_s = seen.phases.onsets_s.get("acoustic"), seen.t_aeb_s
    return {
        "warning_lead_s": None if t_fcw_s is None or t_aeb_s is None else t_aeb_s - t_fcw_s,
        "warning_ttc_s": None if t_fcw_s is None else seen.approach.motion.ttc_at(t_fcw_s),
    }


def _own_impact_kmh(approach: Approach) -> float | None:
    """V_impact. `impact_speed_kmh` is V_rel_impact."""
    if not approach.decided:
        return None
    return max(approach.end_speed_kmh, 0.0) if approach.contact else 0.0


def _pedal(seen: Observation, cell: Cell) -> list[Clause]:
    """In an FCW cell, the pedal tells a run with the robot from one with AEB alone."""
    edition = seen.edition
    if seen.pedal_s is None or not cell.fcw:
        span = Span(seen.t0_s, seen.approach.end_s)
        return [conditions.foot_off_the_brake(seen.case.run, span, edition.controls)]
    t_fcw_s = seen.phases.onsets_s.get("acoustic")
    delay_s = None if t_fcw_s is None else seen.pedal_s - t_fcw_s
    return [
        ncap.ROBOT_DELAY.under(edition.robot).condition(delay_s),
        not_shown(edition.robot, "the robot's pedal, which alone gives 4 m/s2"),
    ]
