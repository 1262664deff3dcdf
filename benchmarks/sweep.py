"""Times a sweep of 10,000 runs on the `core` target with two jobs, and counts its failures."""

import resource
import time

from _machine import megabytes

from brakeguard.simulation.campaign import campaign_for
from brakeguard.simulation.sweep import run_sweep

RUNS = 10_000
JOBS = 2
BUDGET_S = 300
BUDGET_MB = 1000


def peak_mb(who: int) -> float:
    return megabytes(resource.getrusage(who).ru_maxrss)


def main() -> None:
    started = time.perf_counter()
    report = run_sweep(campaign_for((), None, None, None, "core", seed=1), RUNS, JOBS)
    elapsed_s = time.perf_counter() - started
    memory_mb = peak_mb(resource.RUSAGE_SELF) + JOBS * peak_mb(resource.RUSAGE_CHILDREN)
    failed, invalid = report.summary["failed"], report.summary["invalid"]

    print(f"Sweep of {RUNS:,} simulated runs: every built-in vehicle and suite, {JOBS} jobs")
    print(f"  time    {elapsed_s:6.0f} s   budget {BUDGET_S} s")
    print(f"  memory  {memory_mb:6.0f} MB  budget {BUDGET_MB} MB (the processes' peaks, added up)")
    print(f"  failed  {failed:6.0f}     budget 0; {invalid:.0f} runs were invalid")
    for result in report.results:
        if result.values["failed"]:
            print(f"    {result.name}: {result.values['failed']} of {result.values['runs']}")


if __name__ == "__main__":
    main()
