"""What `calibrate` prints."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from brakeguard.calibration import Outcome
from brakeguard.model.agreement import disagreements
from brakeguard.model.result import Report
from brakeguard.model.vehicle import Vehicle
from brakeguard.report import words
from brakeguard.report.terminal import Terminal

_INDENT = "  "
_MOST_CONFLICTS = 10


def account(outcome: Outcome, given: Vehicle, out: Terminal) -> Iterator[str]:
    before, after = outcome.before, outcome.after
    changed = [
        (key, str(given.calibration[key]), str(value))
        for key, value in outcome.vehicle.calibration.items()
        if value != given.calibration[key]
    ]
    if changed:
        yield from _table([("key", "before", "after"), *changed], out)
    else:
        yield "No key is changed.\n"

    rows = [
        ("", "before", "after"),
        ("tests, fitted", _tests(before.tests), _tests(after.tests)),
        (
            "tests, held-out radar noise",
            _tests(before.held_out_tests),
            _tests(after.held_out_tests),
        ),
    ]
    for title, old, new in (
        ("fitted", before.drives, after.drives),
        ("held out", before.held_out_drives, after.held_out_drives),
    ):
        if outcome.has_drives:
            rows.append(
                (
                    f"drives, {title}: {words.number(new['distance_km'], 'km')}",
                    _acts(old),
                    _acts(new),
                )
            )
    yield from _table(rows, out)

    for note in _notes(outcome):
        yield from out.paragraph(note)
    if not after.fits:
        yield f"{out.painted('FAIL')}  none was found that meets every demand; nothing is written"
        for conflict in outcome.conflicts[:_MOST_CONFLICTS]:
            yield from out.paragraph(conflict, _INDENT)
        if len(outcome.conflicts) > _MOST_CONFLICTS:
            yield f"{_INDENT}and {len(outcome.conflicts) - _MOST_CONFLICTS} more"
    elif not after.holds:
        yield f"{out.painted('FAIL')}  it meets what it was fitted on, but not what was held out"
    else:
        yield f"{out.painted('PASS')}  it meets what it was fitted on, and what was held out"


def _notes(outcome: Outcome) -> Iterator[str]:
    yield "The tests are simulated on the core, which leaves out failure and deactivation."
    if not outcome.has_drives:
        yield "With no --drives, nothing shows that it stays quiet in real traffic."
    for each in disagreements(outcome.vehicle):
        yield f"{each.key} stays at {outcome.vehicle.calibration[each.key]}, though {each.reason}."
    for title, report in (
        ("fitted", outcome.after.tests),
        ("held-out", outcome.after.held_out_tests),
    ):
        if missed := Counter(each.test for each in report.results if each.verdict != "pass"):
            yield f"Not passed with the {title} noise: {', '.join(missed)}."


def _table(rows: Sequence[Sequence[str]], out: Terminal) -> Iterator[str]:
    for lines in out.columns(rows):
        yield from lines
    yield ""


def _tests(report: Report) -> str:
    passed = sum(result.verdict == "pass" for result in report.results)
    return f"{passed} of {len(report.results)} pass"


def _acts(counts: Mapping[str, float]) -> str:
    return ", ".join(words.counted(int(counts[f"{act}s"]), act) for act in ("braking", "warning"))
