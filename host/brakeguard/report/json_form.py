"""The report as one strict JSON object. docs/reports.md lists the keys."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from numbers import Integral

from brakeguard.model.result import Clause, Event, Report, Result
from brakeguard.version import VERSION

FORMAT = 1


def as_json(report: Report) -> str:
    whole = {
        "format": FORMAT,
        "version": VERSION,
        "verdict": report.verdict,
        "results": [_result(result) for result in report.results],
        "errors": report.errors,
        "skipped": report.skipped,
        "summary": _numbers(report.summary),
    }
    return json.dumps(whole, indent=2, allow_nan=False)


def _result(result: Result) -> dict[str, object]:
    return {
        "name": result.name,
        "test": result.test,
        "edition": result.edition,
        "verdict": result.verdict,
        "mode": result.mode,
        "origin": result.origin,
        "target": result.target,
        "core": result.core,
        "vehicle": result.vehicle,
        "values": _numbers(result.values),
        "clauses": [_clause(clause) for clause in result.clauses],
        "events": [event_fields(event) for event in result.events],
        "digest": result.digest,
        "assumptions": result.assumptions,
    }


def event_fields(event: Event) -> dict[str, object]:
    cause = {"cause": asdict(event.cause)} if event.cause else {}
    times = {"start_s": _number(event.start_s), "end_s": _number(event.end_s)}
    return {"kind": event.kind, **times, **cause}


def _clause(clause: Clause) -> dict[str, object]:
    return {
        "paragraph": clause.paragraph,
        "what": clause.what,
        "verdict": clause.verdict,
        "measured": _number(clause.measured),
        "limit": clause.limit,
        "margin": _number(clause.margin),
        "unit": clause.unit,
    }


def _numbers(values: Mapping[str, float]) -> dict[str, float | None]:
    return {key: _number(value) for key, value in values.items()}


def _number(value: float | None) -> float | None:
    """JSON has no NaN or infinity, so these become null. Numpy's types become Python's."""
    if value is None or not math.isfinite(value):
        return None
    return int(value) if isinstance(value, Integral) else float(value)
