"""The kill rate, and the survivors held against the list of equivalent mutants."""

import tomllib
from collections.abc import Collection, Sequence
from pathlib import Path

from mutation.mutant import Mutant

LEAST_RATE = 0.95


def equivalents(path: Path) -> set[str]:
    """The mutants that the file lists with a reason."""
    groups = tomllib.loads(path.read_text()).get("equivalent", [])
    return {name for group in groups if group["why"] for name in group["mutants"]}


def faults(
    tried: Sequence[Mutant], killed: Collection[str], equivalent: Collection[str]
) -> list[str]:
    """Survivors without a reason, and reasons without a survivor."""
    survivors = {mutant.name: mutant for mutant in tried if mutant.name not in killed}
    return [
        *(
            f"survived, line {mutant.line}: {name}"
            for name, mutant in survivors.items()
            if name not in equivalent
        ),
        *(
            f"listed as equivalent, but {'killed' if name in killed else 'gone'}: {name}"
            for name in sorted(equivalent)
            if name not in survivors
        ),
    ]


def rate(tried: Sequence[Mutant], killed: Collection[str]) -> float:
    """Equivalent mutants count as survivors."""
    return sum(mutant.name in killed for mutant in tried) / len(tried)
