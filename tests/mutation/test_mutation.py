"""The tool itself: it makes the mutants that it says, and each of its checks can fail."""

import ast
import ctypes
import subprocess
import sys

import pytest

from c_core.library import ROOT
from mutation import branches, core, rules, score
from mutation.mutant import Mutant

SOURCE = """
#define MOST 10
#define SLOTS 2
int slots[SLOTS];
/* Adds one, up to a limit. */
int next(int value) {
    if (value < MOST) {
        value += 1;
    }
    return value;
}
"""


def test_each_c_mutant_does_what_its_name_says(tmp_path):
    texts, mutants = core.with_switches({"a.c": SOURCE})
    (tmp_path / "a.c").write_text(texts["a.c"] + "int active_mutant; char reached_mutants[99];")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "a.so", "a.c"], cwd=tmp_path, check=True)
    lib = ctypes.CDLL(str(tmp_path / "a.so"))

    def results(number):
        ctypes.c_int.in_dll(lib, "active_mutant").value = number
        return [lib.next(value) for value in (8, 9, 10)]

    assert results(-1) == [9, 10, 10]
    assert {(each.line, each.name): results(each.number) for each in mutants} == {
        (2, "a.c: MOST + 1"): [9, 10, 11],
        (2, "a.c: MOST - 1"): [9, 9, 10],
        (7, "a.c next: < to <= in value < MOST"): [9, 10, 11],
        (7, "a.c next: < to >= in value < MOST"): [8, 9, 11],
        (8, "a.c next: 1 + 1 in value += 1"): [10, 11, 10],
        (8, "a.c next: 1 - 1 in value += 1"): [8, 9, 10],
        (8, "a.c next: += to -= in value += 1"): [7, 8, 10],
        (8, "a.c next: deleted in value += 1"): [8, 9, 10],
    }


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("a < b + 0.85", ["a <= b + 0.85", "a >= b + 0.85", "b - 0.85", "b + 0.86", "b + 0.84"]),
        ("min(a, 2) or not b", ["min(a, 2) and (not b)", "max(a, 2)", "not not b"]),
        ("Limit(least=98)", ["least=99", "least=97"]),
        ("mean(a, b - 1)", []),
    ],
)
def test_python_mutants_are_of_limits_and_decisions(source, expected):
    tree = ast.parse(source)
    assert [change.words() for change in rules.changes(tree, tree, is_limit=False)] == expected


def test_a_constant_changes_where_it_is_imported_and_with_the_function_that_makes_it():
    script = """if True:
        from brakeguard.rules import failure
        from mutation.rules import Rules
        subject = Rules()
        named = {mutant.name: mutant for mutant in subject.mutants}
        subject.activate(named["events.py: SKEW_S = 0.3"])
        subject.activate(named["limits/r131.py _target_at: kmh + 3"])
        print(failure.SKEW_S, failure.r131.MOVING_TARGET.most)
    """
    assert printed(script).split() == ["0.3", "23"]


def printed(script, folder=None):
    how = {"cwd": folder, "capture_output": True, "text": True, "check": True}
    env = {"PYTHONPATH": ROOT / "tests", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run([sys.executable, "-c", script], env=env, **how).stdout


def tried(folder, tests, *fates):
    """The status, and the killed ones of these mutants. Each only puts its name in FATE."""
    (folder / "test_it.py").write_text(tests)
    script = f"""if True:
        import os, pytest
        from mutation.mutant import Mutant
        from mutation.trials import Trials
        class Subject:
            def watch(self, test):
                test()
                return lambda mutant: mutant.name != 'is not reached'
            def activate(self, mutant):
                os.environ['FATE'] = mutant.name
        mutants = [Mutant(0, fate, 1) for fate in {fates}]
        trials = Trials(Subject(), mutants, set(), dict.fromkeys({fates[:1]}, 'an earlier run'))
        status = pytest.main(['-qq', '-pno:faulthandler'], [trials])
        print((int(status), list(trials.killers)))
    """
    return ast.literal_eval(printed(script, folder).splitlines()[-1])


def test_only_a_test_that_fails_crashes_or_hangs_each_time_kills(tmp_path):
    tests = (
        "import ctypes, os, pytest, time\n"
        "def test_it():\n"
        "    fate = os.environ.get('FATE')\n"
        "    assert fate not in ('fails', 'is not reached')\n"
        "    if fate == 'crashes': ctypes.string_at(0)\n"
        "    if fate == 'skips': pytest.skip()\n"
        "    if fate == 'waits': time.sleep(1.5)\n"
        "    if fate == 'fails once' and not os.path.exists('seen'): assert os.mkdir('seen')\n"
        "    while fate == 'hangs': pass\n"
    )
    fates = "passes", "fails", "crashes", "skips", "waits", "fails once", "hangs", "is not reached"
    assert tried(tmp_path, tests, *fates) == (0, ["fails", "crashes", "hangs"])


def test_a_test_that_also_fails_without_the_mutant_stops_the_run(tmp_path):
    cannot_be_repeated = "import os\ndef test_it(): os.mkdir('made')\n"
    status, killed = tried(tmp_path, cannot_be_repeated, "first", "second")
    assert status == pytest.ExitCode.INTERRUPTED
    assert "second" not in killed


def test_survivors_need_a_reason_and_reasons_a_survivor():
    four = [Mutant(number, name, 7) for number, name in enumerate("abcd")]
    assert score.faults(four, killed={"a", "b"}, equivalent={"b", "c", "e"}) == [
        "survived, line 7: d",
        "listed as equivalent, but killed: b",
        "listed as equivalent, but gone: e",
    ]
    assert score.rate(four, killed={"a", "b"}) == 0.5


def test_a_branch_that_is_never_taken_is_found(tmp_path):
    (tmp_path / "a.c").write_text(SOURCE + "int main(void) { return next(0) - 1; }")
    subprocess.run(["cc", "--coverage", "-o", "a", tmp_path / "a.c"], cwd=tmp_path, check=True)
    subprocess.run([tmp_path / "a"], check=True)
    lines, taken = branches.counts(tmp_path.glob("*.gcno"), tmp_path)
    assert all(lines.values())
    assert taken == {"a.c:7, branch 0": 1, "a.c:7, branch 1": 0}
