"""Name the tests, vehicles, boards, maps and faults, a line each."""

import argparse
from collections.abc import Callable, Mapping

from brakeguard.errors import InputError, unknown

_FAULT_SUITES = {
    "faults": "every fault in every phase of driving",
    "fault-pairs": "every two faults together, in every phase of driving",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "kind", nargs="?", metavar="KIND", help=f"{', '.join(_KINDS)} (default: all)"
    )


def execute(args: argparse.Namespace) -> int:
    if args.kind is None:
        print("\n\n".join(f"{kind}\n{_lines(rows(), '  ')}" for kind, rows in _KINDS.items()))
    elif args.kind in _KINDS:
        print(_lines(_KINDS[args.kind]()))
    else:
        raise InputError(unknown("kind", args.kind, _KINDS))
    return 0


def _lines(rows: Mapping[str, str], indent: str = "") -> str:
    width = max(map(len, rows))
    return "\n".join(f"{indent}{name:{width}}  {text}" for name, text in rows.items())


def _tests() -> dict[str, str]:
    """With its editions, the default first. Those with none are for `simulate` alone."""
    from brakeguard.rules import TESTS
    from brakeguard.simulation.scenario_files import descriptions

    ruled = {name: f"{test.summary} [{', '.join(test.editions)}]" for name, test in TESTS.items()}
    return {**ruled, **_FAULT_SUITES, **descriptions()}


def _vehicles() -> dict[str, str]:
    from brakeguard.model.vehicle import BUILT_IN, load_vehicle

    return {
        each.name: f"{each.category}, up to {each.max_mass_kg:,.0f} kg, {each.brakes} brakes, "
        f"brake assist {each.bas_category.replace('none', 'off').capitalize()}, AEBS {each.aebs}"
        for each in map(load_vehicle, BUILT_IN)
    }


def _boards() -> dict[str, str]:
    from brakeguard.spec.boards import board_named, board_names

    return {name: board_named(name).summary for name in board_names()}


def _maps() -> dict[str, str]:
    from brakeguard.readers.mapfile import built_in_maps

    return built_in_maps()


def _faults() -> dict[str, str]:
    from brakeguard.spec.faults import FAULTS

    return {name: fault.cause for name, fault in FAULTS.items()}


_KINDS: dict[str, Callable[[], Mapping[str, str]]] = {
    "tests": _tests,
    "vehicles": _vehicles,
    "boards": _boards,
    "maps": _maps,
    "faults": _faults,
}
