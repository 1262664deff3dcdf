"""A mutant, and what the trials need from a body of code that has some."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol


@dataclass(frozen=True)
class Mutant:
    """`name` has no line number, so that it outlasts edits elsewhere in the file."""

    number: int
    name: str
    line: int


@dataclass
class Register:
    """Numbers mutants from 0, and tells those of the same name apart."""

    mutants: list[Mutant] = field(default_factory=list)
    _seen: Counter[str] = field(default_factory=Counter)

    def add(self, name: str, line: int) -> int:
        self._seen[name] += 1
        unique = name if self._seen[name] == 1 else f"{name} #{self._seen[name]}"
        self.mutants.append(Mutant(len(self.mutants), unique, line))
        return len(self.mutants) - 1


class Subject(Protocol):
    mutants: list[Mutant]

    def watch(self, test: Callable[[], object]) -> Callable[[Mutant], bool]:
        """Runs a test on the unchanged code. The result says which mutants it came across."""

    def activate(self, mutant: Mutant) -> None:
        """Changes the code for the rest of this process."""
