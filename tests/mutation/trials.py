"""Tries each mutant in a fork of one pytest session, until a test fails."""

import gc
import os
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate

import pytest
from _pytest.runner import runtestprotocol

from mutation.mutant import Mutant, Subject

# A test hangs if it takes this much more processor time than on the unchanged code. Time spent
# waiting for a busy machine does not count.
_HANG_FACTOR = 10
_HANG_S = 1.0

# A mutant that is known to be equivalent faces only the quickest tests, for this long in all.
_RECHECK_S = 0.3

_SURVIVED, _KILLED = 0, 10
_CRASHES = {signal.SIGSEGV, signal.SIGBUS, signal.SIGFPE, signal.SIGILL, signal.SIGTRAP}
_FATAL = {*_CRASHES, signal.SIGABRT, signal.SIGPROF}


@dataclass(frozen=True, eq=False)
class _Test:
    item: pytest.Item
    seconds: float
    reaches: Callable[[Mutant], bool]


class Trials:
    """A pytest plugin. `killers` has the test that killed each mutant, and guides the next run."""

    def __init__(
        self,
        subject: Subject,
        mutants: Sequence[Mutant],
        equivalent: set[str],
        killers: dict[str, str],
    ) -> None:
        self._subject, self._mutants, self._equivalent = subject, mutants, equivalent
        self._in_fork = False
        self._recent: list[_Test] = []
        self._sound: set[_Test] = set()
        self.killers = killers

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed:
            raise session.Failed("the tests cannot be collected")
        tests = sorted(self._unchanged(session.items), key=lambda test: test.seconds)
        gc.freeze()
        gc.disable()
        for count, mutant in enumerate(self._mutants, 1):
            killer = self._killer(mutant, self._line_up(mutant, tests))
            if killer:
                self.killers[mutant.name] = killer.item.nodeid
                self._recent = [killer, *(each for each in self._recent[:40] if each is not killer)]
            else:
                self.killers.pop(mutant.name, None)
                if mutant.name not in self._equivalent:
                    print(f"survived: {mutant.name}", file=sys.stderr)
            if count % 250 == 0:
                print(f"{count} of {len(self._mutants)} mutants tried", file=sys.stderr)
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        """Leaves at the failure, since describing it takes longer than most tests."""
        if self._in_fork and call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(_KILLED)

    def _unchanged(self, items: Sequence[pytest.Item]) -> Iterator[_Test]:
        for item, following in zip(items, [*items[1:], None], strict=True):
            start_s = time.process_time()
            reaches = self._subject.watch(partial(_must_pass, item, following))
            yield _Test(item, time.process_time() - start_s, reaches)

    def _line_up(self, mutant: Mutant, tests: Sequence[_Test]) -> list[_Test]:
        """The likely killers come first: the last run's, then those of the latest mutants."""
        reaching = [test for test in tests if test.reaches(mutant)]
        if mutant.name in self._equivalent:
            totals_s = accumulate(test.seconds for test in reaching)
            return reaching[: 1 + sum(total_s < _RECHECK_S for total_s in totals_s)]
        known = [test for test in reaching if test.item.nodeid == self.killers.get(mutant.name)]
        recent = [test for test in self._recent if test.reaches(mutant)]
        return list(dict.fromkeys([*known, *recent, *reaching]))

    def _killer(self, mutant: Mutant, tests: Sequence[_Test]) -> _Test | None:
        """A test that fails on the mutant, does so again by itself, and passes without it."""
        while suspect := self._first_to_fail(mutant, tests):
            if suspect not in self._sound and self._first_to_fail(None, [suspect]):
                pytest.exit(f"{suspect.item.nodeid} fails by itself on the unchanged code")
            self._sound.add(suspect)
            if self._first_to_fail(mutant, [suspect]):
                return suspect
            print(f"{suspect.item.nodeid} failed only once on {mutant.name}", file=sys.stderr)
            tests = tests[tests.index(suspect) + 1 :]
        return None

    def _first_to_fail(self, mutant: Mutant | None, tests: Sequence[_Test]) -> _Test | None:
        """Runs the tests in a fork. To crash or to hang is to fail."""
        if not tests:
            return None
        reader, writer = os.pipe()
        if (child := os.fork()) == 0:
            try:
                self._face(mutant, tests, writer)
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(1)
        os.close(writer)
        with os.fdopen(reader, "rb") as progress:
            started = len(progress.read())
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status == _SURVIVED:
            return None
        if status != _KILLED and -status not in _FATAL:
            raise RuntimeError(f"{mutant}: the trial itself broke, with status {status}")
        return tests[started - 1]

    def _face(self, mutant: Mutant | None, tests: Sequence[_Test], progress: int) -> None:
        self._in_fork = True
        if mutant:
            self._subject.activate(mutant)
        warnings.simplefilter("ignore")
        for test, following in zip(tests, [*tests[1:], None], strict=True):
            os.write(progress, b".")
            signal.setitimer(signal.ITIMER_PROF, _HANG_S + _HANG_FACTOR * test.seconds)
            runtestprotocol(test.item, log=False, nextitem=following.item if following else None)
        os._exit(_SURVIVED)


def _must_pass(item: pytest.Item, following: pytest.Item | None) -> None:
    for report in runtestprotocol(item, log=False, nextitem=following):
        if report.failed:
            pytest.exit(f"{item.nodeid} fails on the unchanged code\n{report.longreprtext}")
