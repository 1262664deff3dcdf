"""The fixture `brakeguard_ecu`. Every pytest run loads this, so it imports nothing heavy."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

from brakeguard.errors import InputError, RigError

if TYPE_CHECKING:
    from brakeguard.ecu import Ecu


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("brakeguard")
    group.addoption(
        "--brakeguard-target",
        action="append",
        metavar="T",
        help="where brakeguard_ecu runs: core, firmware, emulator or a serial port; "
        "repeatable (default: firmware)",
    )
    group.addoption(
        "--brakeguard-vehicle",
        default="car",
        metavar="NAME|FILE.toml",
        help="the vehicle of brakeguard_ecu (default: car)",
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "brakeguard_target" in metafunc.fixturenames:
        targets = metafunc.config.getoption("brakeguard_target") or ["firmware"]
        metafunc.parametrize("brakeguard_target", list(dict.fromkeys(targets)))


@pytest.fixture(scope="session")
def _brakeguard_ecus() -> Iterator[dict[str, Ecu]]:
    """Each target is opened once, since an emulator or a board takes seconds to start."""
    ecus: dict[str, Ecu] = {}
    yield ecus
    for ecu in ecus.values():
        ecu.close()


@pytest.fixture
def brakeguard_ecu(
    brakeguard_target: str, _brakeguard_ecus: dict[str, Ecu], pytestconfig: pytest.Config
) -> Ecu:
    """A freshly started brakeguard.Ecu. The test runs once for each --brakeguard-target."""
    from brakeguard.ecu import Ecu

    ecu = _brakeguard_ecus.get(brakeguard_target)
    if ecu is not None and not ecu.closed:
        ecu.reset()
        return ecu
    try:
        ecu = Ecu(pytestconfig.getoption("brakeguard_vehicle"), target=brakeguard_target)
    except (InputError, RigError) as error:
        # An error and never a skip: a target that cannot be reached has tested nothing.
        raise pytest.fail.Exception(f"brakeguard: {error}", pytrace=False) from None
    _brakeguard_ecus[brakeguard_target] = ecu
    return ecu
