"""The regulations' paragraphs, with their code and tests. traceability.toml has the data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from brakeguard.model.tomlfile import read_toml
from brakeguard.report.markup import Html, join, table, tag

FORMAT = 1

_OPENING = (
    "Each row gives a paragraph in brief, the code that meets or checks it, and the tests of that "
    "code. Paths are those of the source tree. The summaries are no substitute for the texts. "
    "The 2008 draft is listed only where it differs, and R131 is the text of 2011."
)


@dataclass(frozen=True)
class Requirement:
    """`code` and `tests` hold PATH::SYMBOL. `open` says what software does not show."""

    paragraphs: str
    asks: str
    code: Sequence[str] = ()
    tests: Sequence[str] = ()
    open: str = ""


def parts() -> dict[str, list[Requirement]]:
    """The entries, by the part of a text within which their numbers count."""
    tables = read_toml(Path(__file__).with_suffix(".toml"), FORMAT)
    return {
        title: [Requirement(paragraphs, **entry) for paragraphs, entry in entries.items()]
        for title, entries in tables.items()
    }


def tables() -> Html:
    return join((tag("p", _OPENING), *_tables()))


def _tables() -> Iterator[Html]:
    for title, entries in parts().items():
        rows = [(entry.paragraphs, entry.asks, _evidence(entry)) for entry in entries]
        yield tag("h3", title)
        yield tag("div", table(("Paragraph", "In brief", "Code and tests"), rows), class_="traced")


def _pointer(pointer: str) -> Html:
    path, joint, symbol = pointer.partition("::")
    return tag("code", path, joint, Html("<wbr>"), symbol)


def _evidence(entry: Requirement) -> Html:
    pointers = (tag("div", _pointer(each)) for each in (*entry.code, *entry.tests))
    return join((*pointers, entry.open and tag("div", tag("b", "Not shown: "), entry.open)))
