"""The report as JUnit XML: a suite for each test, and a case for each result."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from brakeguard.model.result import Report, Result
from brakeguard.model.text import printable
from brakeguard.report import words

_ELEMENTS = {"fail": "failure", "invalid": "error"}
_COUNTED = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}


def as_junit(report: Report) -> str:
    suites = defaultdict(list)
    for result in report.results:
        suites[result.test or "replay"].append(_case(result))
    for error in report.errors:
        suites["unreadable"].append(_unreadable(printable(error)))
    for note in report.skipped:
        suites["skipped"].append(_skipped(printable(note)))

    root = Element("testsuites", name="brakeguard")
    for name, cases in suites.items():
        suite = SubElement(root, "testsuite", name=printable(name))
        suite.extend(cases)
        _number_namesakes(suite)
        _count(suite)
    _count(root)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _case(result: Result) -> Element:
    group = ("brakeguard", result.vehicle, result.test or "replay", result.edition)
    classname = printable(".".join(filter(None, group)))
    case = Element("testcase", name=printable(result.name), classname=classname)
    if result.core:
        properties = SubElement(case, "properties")
        SubElement(properties, "property", name="core", value=printable(result.core))
    if result.verdict in _ELEMENTS:
        reasons = [
            printable(words.clause_line(clause))
            for clause in result.clauses
            if clause.verdict == result.verdict
        ]
        trouble = SubElement(case, _ELEMENTS[result.verdict], type=result.verdict)
        trouble.set("message", "; ".join(reasons))
        trouble.text = "\n".join(reasons)
    SubElement(case, "system-out").text = "\n".join(map(printable, _details(result)))
    return case


def _details(result: Result) -> Iterator[str]:
    yield from words.basis(result)
    yield from (f"{clause.verdict}: {words.clause_line(clause)}" for clause in result.clauses)
    yield from map(words.event_line, result.events)
    yield from (f"assumed: {assumption}" for assumption in result.assumptions)


def _unreadable(error: str) -> Element:
    case = Element("testcase", name=error.partition(": ")[0], classname="brakeguard.unreadable")
    SubElement(case, "error", type="unreadable", message=error).text = error
    return case


def _skipped(note: str) -> Element:
    case = Element("testcase", name=note.rpartition(": ")[0], classname="brakeguard.skipped")
    SubElement(case, "skipped", message=note)
    return case


def _number_namesakes(suite: Element) -> None:
    """CI servers keep one case for each name, so a pass could hide a failure."""
    seen = Counter[tuple[str, str]]()
    for case in suite:
        key = case.attrib["classname"], case.attrib["name"]
        seen[key] += 1
        if seen[key] > 1:
            case.attrib["name"] += f" ({seen[key]})"


def _count(group: Element) -> None:
    for attribute, tag in _COUNTED.items():
        group.set(attribute, str(len(group.findall(f".//{tag}"))))
