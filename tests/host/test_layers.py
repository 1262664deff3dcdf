"""The direction of imports, as docs/architecture.md gives it."""

import ast
from pathlib import Path

import pytest

import brakeguard

PACKAGE = Path(brakeguard.__file__).parent
BASE = {"errors", "files", "jobs", "sources", "version"}
# From the bottom up. A part imports only from the rows above its own.
LAYERS = (
    BASE,
    {"model"},
    {"readers", "rules", "core"},
    {"report", "spec", "checking"},
    {"buses"},
    {"toolchain"},
    {"targets"},
    {"simulation", "ecu"},
    {"replaying"},
    {"boards", "dossier", "calibration", "export"},
    {"cli", "pytest_plugin"},
    {"__init__", "__main__"},
)
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def edges():
    """Each import from one part of the package to another, with its file."""
    for path in PACKAGE.rglob("*.py"):
        for name in imports_of(path):
            top, *rest = name.split(".")
            if top == "brakeguard" and rest and rest[0] != part_of(path):
                yield part_of(path), rest[0], str(path.relative_to(PACKAGE))


def test_every_part_has_a_layer():
    assert {part_of(path) for path in PACKAGE.rglob("*.py")} <= set(LEVEL)


def test_imports_point_down():
    sideways = {("__main__", "__init__")}
    upward = [
        (file, used)
        for user, used, file in edges()
        if LEVEL[used] >= LEVEL[user] and not {user, used} <= BASE and (user, used) not in sideways
    ]
    assert not upward


@pytest.mark.parametrize("part", ["rules", "readers"])
def test_what_reads_and_judges_a_run_knows_only_the_model(part):
    assert {used for user, used, _ in edges() if user == part} <= {"model", *BASE}


def test_argparse_stays_in_the_command_line():
    users = {
        part_of(path)
        for path in PACKAGE.rglob("*.py")
        if any(name.startswith("argparse") for name in imports_of(path))
    }
    assert users == {"cli"}
