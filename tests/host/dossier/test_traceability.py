"""The traceability table points at what exists, and leaves out no paragraph of the texts."""

import ast
import re
from pathlib import Path

import pytest

from brakeguard.dossier.traceability import Requirement, parts

ROOT = Path(__file__).parents[3]
PARTS = parts()
ENTRIES = [entry for entries in PARTS.values() for entry in entries]

ENGLISH, FRENCH = "r13h-bas-supplement-9.en.txt", "r13h-bas-supplement-9.fr.txt"
DRAFT, R131 = "r13h-bas-2008-draft.fr.txt", "r131-aebs-2011-draft.fr.txt"
R152 = "r152-adhesion-2021.fr.txt"
FORM, PART_B = "R13-H, Annex 1", "R13-H, Annex 9 Part B"
APPENDIX_4, APPENDIX_5 = "R13-H, Annex 9, Appendix 4", "R13-H, Annex 9, Appendix 5"

# Each text, as the lines at which its numbering starts anew, with the parts that may hold an entry.
# What has no parts is not traced: stability control, blank forms and the authors' reasons.
SECTIONS = {
    ENGLISH: {
        "A. Proposal": ["R13-H"],
        "Annex 1,": [FORM],
        "Annex 2,": [],
        '"PART B': [PART_B],
        "Annex 9, Appendix 4": [APPENDIX_4],
        "Annex 9 Appendix 5": [APPENDIX_5],
        "B. Justification": [],
    },
    FRENCH: {
        "«2.34 ": ["R13-H"],
        "Annexe 1,": [],
        "«22. ": [FORM],
        "Annexe 2,": [],
        "1. GÉNÉRALITÉS": [PART_B],
        "«Annexe 9 . appendice 4": [APPENDIX_4],
        "Annexe 9, appendice 5": [APPENDIX_5],
    },
    DRAFT: {
        "## A. PROPOSITION": ["2008 draft of R13-H", "R13-H"],
        "Annexe 1,": [FORM],
        "«Annexe 10": ["2008 draft, Annex 10", PART_B],
        "Annexe 10, appendice 1": ["2008 draft, Appendix 1", APPENDIX_4],
        ".Annexe 10, appendice 2": [APPENDIX_5],
        "## B. JUSTIFICATION": [],
    },
    R131: {"## 0. Introduction": ["R131"], "## Annexe 1": [], "## Annexe 4": ["R131, Annex 4"]},
    R152: {"I. Proposition": ["R152, 2021 amendment"], "II. Justification": []},
}
NUMBERED = re.compile(r'(?m)^[-#*~«"\[ ]*(\d+(?:\.\d+)+|\d+(?=\.))\.? +(?=\S)')
LONGEST_HEADING = 100


def exists(pointer):
    name, _, symbol = pointer.partition("::")
    path = ROOT / name
    if not path.is_file():
        return False
    source = path.read_text(encoding="utf-8")
    if path.suffix == ".c":
        return re.search(rf"(?m)^\w[\w *]*\b{symbol}\([^;{{]*\{{", source) is not None
    return symbol in {defined(node) for node in ast.parse(source).body}


def defined(node):
    if isinstance(node, ast.Assign):
        return ast.unparse(node.targets[0])
    return ast.unparse(node.target) if isinstance(node, ast.AnnAssign) else vars(node).get("name")


def key(number):
    return tuple(map(int, number.split(".")))


def ranges(entry):
    for listed in entry.paragraphs.split(", "):
        first, _, last = listed.partition(" to ")
        yield key(first), key(last or first)


def paragraphs(text):
    """Each number, and whether it only heads the numbers below it."""
    _, *pieces = NUMBERED.split(text)
    bodies = dict(zip(map(key, pieces[::2]), pieces[1::2], strict=True))
    parents = {number[:-1] for number in bodies}
    return {
        number: number in parents and len(body.strip()) < LONGEST_HEADING
        for number, body in bodies.items()
    }


def untraced(text, entries):
    spans = [span for entry in entries for span in ranges(entry)]
    return [
        number
        for number, heading in paragraphs(text).items()
        if not heading and not any(first <= number <= last for first, last in spans)
    ]


def sections(data, name):
    folder = data.parent / "regulations"
    if not folder.is_dir():
        pytest.skip(f"no regulations at {folder}")
    text = (folder / name).read_text(encoding="utf-8")
    starts = [re.search(f"(?m)^{line}", text).start() for line in SECTIONS[name]]
    assert starts == sorted(starts)
    for titles, start, end in zip(
        SECTIONS[name].values(), starts, [*starts[1:], None], strict=True
    ):
        if titles:
            yield titles, text[start:end]


def test_every_entry_points_at_code_and_tests_that_exist():
    pointers = {each for entry in ENTRIES for each in (*entry.code, *entry.tests)}
    assert sorted(each for each in pointers if not exists(each)) == []


def test_every_entry_has_code_with_tests_or_says_why_not():
    for entry in ENTRIES:
        assert bool(entry.code) == bool(entry.tests), entry
        assert entry.tests or entry.open, entry
        assert all(re.fullmatch(r"tests/.*/test_\w+\.py::test_\w+", each) for each in entry.tests)


@pytest.mark.parametrize(
    "pointer",
    [
        "c_core/src/gone.c::bg_step",
        "c_core/src/brakeguard.c::bg_ste",
        "c_core/src/brakeguard.c::bg_arbitrate",  # only called there
        "host/brakeguard/model/signals.py::dataclass",  # only imported there
        "tests/host/dossier/test_traceability.py::test_gone",
        "tests/host/dossier/test_traceability.py",
    ],
)
def test_a_pointer_at_nothing_is_found(pointer):
    assert not exists(pointer)


def test_a_paragraph_with_no_entry_is_found():
    text = f"## 5. Head\n- 5.1 Rule\n5.2. {'Long ' * 30}\n5.2.1 Rule\n«5.3 Rule\n6. Rule"
    assert untraced(text, [Requirement("5.2.1 to 5.3", "")]) == [(5, 1), (5, 2), (6,)]


@pytest.mark.parametrize("name", SECTIONS)
def test_every_numbered_paragraph_of_the_texts_has_an_entry(data, name):
    for titles, text in sections(data, name):
        assert paragraphs(text), titles
        assert untraced(text, [each for title in titles for each in PARTS[title]]) == [], titles


def test_every_entry_is_a_paragraph_of_the_texts(data):
    known = {
        (titles[0], number)
        for name in SECTIONS
        for titles, text in sections(data, name)
        for number in paragraphs(text)
    }
    ends = {
        (title, end)
        for title in {title for title, _ in known}
        for entry in PARTS[title]
        for span in ranges(entry)
        for end in span
    }
    # This copy of the text has lost the number from its heading.
    assert ends - known == {("R131, Annex 4", (3, 2))}
