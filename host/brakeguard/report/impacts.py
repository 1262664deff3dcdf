"""A campaign's impact speeds: a row for each kind of run, and a column for each test speed."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from brakeguard.model.result import Result
from brakeguard.report.markup import Anchors, Html, join, link, table, tag

_FEWEST = 2
# A test driver holds a speed to within this, so recorded speeds this near are one column.
_SAME_SPEED_KMH = 2.0
# The name of a simulated run, such as car-r152-pedestrian-42kmh-max-2. The last part is its repeat.
_PLANNED = r"(?:.*-)?(?P<kind>{test}(?:-.+?)??)(?:-(?P<kmh>\d+)kmh)?(?P<load>-max|-running)(?:-\d)?"

_KEY = (
    "The speed of impact in km/h, by the speed of the test. Of repeated runs a cell has the worst. "
    "Green: no contact. Amber: contact, in a run that passed. Red: failed. Grey: invalid."
)


def impact_matrices(results: Iterable[Result], anchors: Anchors) -> Html:
    """A matrix for each vehicle and suite."""
    campaigns = defaultdict(list)
    for result in results:
        if "test_speed_kmh" in result.values:
            campaigns[result.vehicle, result.test.partition("-")[0]].append(result)
    parts = [
        join((tag("h3", ", ".join(filter(None, setting))), _matrix(runs, anchors)))
        for setting, runs in campaigns.items()
        if len(runs) >= _FEWEST and any("impact_speed_kmh" in run.values for run in runs)
    ]
    return join((tag("p", _KEY, class_="small"), *parts)) if parts else Html()


def _matrix(results: Sequence[Result], anchors: Anchors) -> Html:
    cells: dict[str, dict[int, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for result, row, speed_kmh in _placed(results):
        cells[row][speed_kmh].append(result)
    speeds = sorted({speed for row in cells.values() for speed in row})
    rows = [
        (name, *(_cell(row[speed], anchors) if speed in row else "" for speed in speeds))
        for name, row in cells.items()
    ]
    return tag("div", table(("Test speed, km/h", *map(str, speeds)), rows), class_="matrix")


def _placed(results: Sequence[Result]) -> Iterator[tuple[Result, str, int]]:
    recorded = []
    for result in results:
        speed_kmh = result.values["test_speed_kmh"]
        if planned := re.fullmatch(_PLANNED.format(test=re.escape(result.test)), result.name):
            yield (
                result,
                planned["kind"] + planned["load"],
                round(float(planned["kmh"] or speed_kmh)),
            )
        else:
            recorded.append((speed_kmh, result))
    columns: list[list[tuple[float, Result]]] = []
    for run in sorted(recorded, key=lambda run: run[0]):
        if columns and run[0] - columns[-1][0][0] <= _SAME_SPEED_KMH:
            columns[-1].append(run)
        else:
            columns.append([run])
    for column in columns:
        speed_kmh = round(sum(speed for speed, _ in column) / len(column))
        yield from ((result, result.test, speed_kmh) for _, result in column)


def _cell(results: Sequence[Result], anchors: Anchors) -> Html:
    """An invalid run proves nothing, so it shows only where there is no other."""
    worst = max(
        results,
        key=lambda each: (
            each.verdict != "invalid",
            each.verdict == "fail",
            each.values.get("impact_speed_kmh", 0),
        ),
    )
    impact_kmh = worst.values.get("impact_speed_kmh")
    text = "?" if impact_kmh is None else f"{impact_kmh:.1f}" if impact_kmh else "0"
    tone = {"fail": "fail", "invalid": "unchecked"}.get(worst.verdict)
    tone = tone or ("pass" if impact_kmh == 0 else "contact")
    title = f"{worst.name}: {worst.verdict}"
    return tag("span", link(text, anchors.get(id(worst))), class_=f"cell {tone}", title=title)
