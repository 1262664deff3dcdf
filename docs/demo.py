"""`make demo`: a few commands, and of each one's output the lines that matter."""

import io
import re
import sys
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from brakeguard.cli import main

EXAMPLES = "host/brakeguard/examples"
WIDTH = 100


def show(command: str, lines: str = r"PASS  \d|FAIL  \d", status: int = 0) -> None:
    """Ends the demo, with the whole output, unless the command has this exit status."""
    print(f"$ brakeguard {command}", flush=True)
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(out):
        found = main(command.split())
    if found != status:
        sys.exit(f"{out.getvalue()}expected status {status}, not {found}")
    for line in out.getvalue().splitlines():
        if re.match(lines, line.strip()):
            print(
                textwrap.fill(
                    " ".join(line.split()), WIDTH, initial_indent="  ", subsequent_indent="    "
                )
            )


def demo(out: Path) -> None:
    print("What the core decides in a run, and why:")
    show(f"replay {EXAMPLES}/simulated-crossing-child.csv.gz", "(emergency|partial) braking")
    print("\nWhole test campaigns, simulated in closed loop:")
    show("simulate bas --vehicle van")
    show(f"simulate r131 --vehicle truck --out {out}/truck")
    show(f"simulate bas r152 --vehicle car --out {out}/car")
    print("\nA run that fails, since this car's brake assist is too weak:")
    show(
        f"simulate bas-b --vehicle car --set bas_boost_kpa=1000 --out {out}/weak",
        "fail |FAIL  \\d",
        status=1,
    )
    print(f"\nreport: {out}/weak/report.html\nreport: {out}/car/report.html")


if __name__ == "__main__":
    demo(Path("out/demo"))
