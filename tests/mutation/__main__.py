"""Runs the mutation tests of the core or of the rules."""

import argparse
import json
import re
import sys
import tempfile
from pathlib import Path

import pytest

from c_core.library import ROOT
from mutation import score
from mutation.core import Core
from mutation.mutant import Subject
from mutation.rules import Rules
from mutation.trials import Trials

_TESTS = {
    "core": [
        f"tests/c_core/{name}"
        for name in (
            "units",
            "test_assist.py",
            "test_conflicts.py",
            "test_contract.py",
            "test_decisions.py",
            "test_driver.py",
            "test_path.py",
            "test_tracking.py",
        )
    ],
    # Without the runs of the data folder, so that the rate is the same everywhere.
    "rules": ["tests/host/rules", "--ignore=tests/host/rules/test_known_runs.py"],
}
_QUICKLY = ["-qq", "-s", "--assert=plain", "-pno:cacheprovider", "-pno:faulthandler"]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m mutation", description=__doc__)
    parser.add_argument("subject", choices=_TESTS)
    parser.add_argument("--only", default="", metavar="REGEX", help="mutants with such a name")
    parser.add_argument("--alive", action="store_true", help="mutants not killed in earlier runs")
    parser.add_argument("--tests", nargs="+", metavar="PATH", help="in place of the usual ones")
    options = parser.parse_args()

    memory = ROOT / f"build/mutation/{options.subject}.json"
    killers = json.loads(memory.read_text()) if memory.exists() else {}
    listed = score.equivalents(Path(__file__).with_name(f"equivalent_{options.subject}.toml"))
    listed = {name for name in listed if re.search(options.only, name)}
    with tempfile.TemporaryDirectory() as folder:
        subject: Subject = Core(Path(folder)) if options.subject == "core" else Rules()
    chosen = [mutant for mutant in subject.mutants if re.search(options.only, mutant.name)]
    if not chosen:
        parser.error(f"no mutant's name matches {options.only}")
    tried = [mutant for mutant in chosen if not (options.alive and mutant.name in killers)]
    trials = Trials(subject, tried, listed, killers)
    status = pytest.main([*_QUICKLY, *(options.tests or _TESTS[options.subject])], [trials])
    memory.parent.mkdir(parents=True, exist_ok=True)
    memory.write_text(json.dumps(killers, indent=0))
    if status:
        return status

    faults, rate = score.faults(chosen, killers, listed), score.rate(chosen, killers)
    print(*faults, sep="\n")
    print(
        f"{options.subject}: {round(rate * len(chosen))} of {len(chosen)} mutants killed, "
        f"{rate:.2%} (at least {score.LEAST_RATE:.0%}); {len(listed)} listed as equivalent"
    )
    return int(bool(faults) or rate < score.LEAST_RATE)


if __name__ == "__main__":
    sys.exit(main())
