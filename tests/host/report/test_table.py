import io
import os
import re

import pytest

from brakeguard.model.result import Clause, Report
from brakeguard.report.table import as_table
from brakeguard.report.terminal import Terminal
from brakeguard.report.words import number
from host.report.samples import AWKWARD, AWKWARD_SHOWN, TOO_FAST, awkward, drive, stop

MANY = (*(stop(f"good{each}") for each in range(5)), stop("weak", 7), stop("fast", speed=TOO_FAST))


def shown(*results, verbose=False, encoding="utf-8", **more):
    """The table as a pipe gets it, with a bar between columns."""
    pipe = Terminal(io.TextIOWrapper(io.BytesIO(), encoding))
    return re.sub(r"(?<=\S)  +", " | ", as_table(Report(results, **more), pipe, verbose))


@pytest.fixture
def screen(monkeypatch):
    """A terminal of 80 columns."""
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    termios = pytest.importorskip("termios")
    reader, writer = os.openpty()
    termios.tcsetwinsize(writer, (24, 80))
    with open(reader), open(writer, "w") as stream:
        yield stream


def test_few_results_show_every_clause():
    text = shown(stop())
    assert "pass | 4.3 mean deceleration | 9.5 m/s2 | >= 8 m/s2 | +1.5 m/s2" in text
    assert "2.4.2 brake temperature: no such channel" in text
    assert "as recorded" in text
    assert text.endswith("PASS | 1 result: 1 pass")


def test_many_results_get_a_line_each_and_their_missed_clauses():
    text = shown(*MANY)
    assert re.search(r"^  pass \| good0 .*\+1.5 m/s2 \| 4.3 mean deceleration$", text, re.MULTILINE)
    assert "weak: fail: 4.3 mean deceleration: measured 7 m/s2, limit >= 8 m/s2, margin -1" in text
    assert "invalid: 2.4.1 test speed: measured 105 km/h" in text
    assert "101.9" not in text
    assert text.count("brake temperature") == 1
    assert text.endswith("FAIL | 7 results: 5 pass, 1 fail, 1 invalid")


def test_a_clause_that_several_tests_leave_unchecked_is_listed_once():
    text = shown(*MANY, stop(test="bas-c"), drive())
    assert text.count("brake temperature") == 1
    assert "no such channel (8 results of bas-b, bas-c)" in text


def test_a_paragraph_in_words_is_set_apart_from_its_subject():
    assert "warning: lead" in shown(stop(clauses=(Clause("warning", "lead", "unchecked"),)))


def test_verbose_shows_every_clause_of_many():
    assert shown(*MANY, verbose=True).count("101.9 km/h") == 6


@pytest.mark.parametrize("count", [1, 9])
def test_a_replay_lists_its_events_and_claims_no_pass(count):
    totals = {"distance_km": 715.2, "warnings_per_100_km": 0.5}
    text = shown(*[drive()] * count, summary=totals)
    assert text.count("emergency braking from 13.250 to 14.000 s") == count
    assert text.count("ignition on") == 1
    assert "cannot show a collision avoided; recorded data; target core" in text
    assert "pass" not in text.lower()
    assert text.endswith("distance | 715.2 km\n  warnings | 0.5 per 100 km")


@pytest.mark.parametrize("others", [0, 9])
def test_a_replay_shows_its_difference_from_a_baseline(others):
    changed = drive(clauses=(Clause("baseline", "first difference", "fail", 13.25, unit="s"),))
    text = shown(changed, *[drive()] * others)
    assert re.search(r"fail.*first difference.*13.25 s", text)


def test_what_holds_for_some_results_says_for_which():
    simulated = stop("sim", mode="closed loop", origin="simulated", assumptions=("dry road",))
    text = shown(simulated, drive(), drive())
    assert "dry road (sim)" in text
    assert "ignition on (2 results)" in text
    assert re.search(r"Closed loop.*simulated.*\(sim\)", text)


@pytest.mark.parametrize("verbose", [False, True])
@pytest.mark.parametrize("encoding", ["utf-8", "ascii", "cp1252"])
def test_any_name_prints_as_text_in_any_encoding(encoding, verbose):
    results = [awkward(), drive(AWKWARD)] * 3
    text = shown(*results, verbose=verbose, encoding=encoding, summary={AWKWARD: 1})
    assert AWKWARD_SHOWN.encode(encoding, "backslashreplace") in text.encode(encoding)
    assert text.replace("\n", "").isprintable()


def test_only_a_terminal_gets_colour(screen, monkeypatch):
    assert "\x1b[32mPASS\x1b[0m" in as_table(Report((stop(),)), Terminal(screen))
    assert "\x1b" not in shown(stop())
    monkeypatch.setenv("NO_COLOR", "1")
    assert "\x1b" not in as_table(Report((stop(),)), Terminal(screen))


def test_long_cells_wrap_to_the_terminal(screen, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    clause = Clause("Appendix 4, 1.3", "wordy " * 30, "pass", 9.512, "8.125 to 10.5", 0.988, "m/s2")
    text = as_table(Report((stop(clauses=(clause,)),)), Terminal(screen))
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("wordy") == 30


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (9.61234, "+9.612"),
        (12345.6, "+12346"),
        (-0.0004, "-0.0004"),
        (-0.0, "0"),
        (float("nan"), ""),
        (None, ""),
    ],
)
def test_a_margin_never_loses_its_sign_to_rounding(value, text):
    assert number(value, signed=True) == text
