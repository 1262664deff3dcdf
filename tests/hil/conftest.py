import pytest

from brakeguard.targets import open_target


@pytest.fixture(scope="module")
def emulator():
    with open_target("emulator") as target:
        yield target


@pytest.fixture(scope="module")
def firmware():
    with open_target("firmware") as target:
        yield target
