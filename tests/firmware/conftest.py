import pytest

from brakeguard.targets import open_target


@pytest.fixture(scope="module")
def target():
    with open_target("firmware") as opened:
        yield opened
