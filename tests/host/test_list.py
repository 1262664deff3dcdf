import pytest

from brakeguard.model.vehicle import BUILT_IN
from brakeguard.rules import TESTS
from brakeguard.spec.boards import board_names
from brakeguard.spec.faults import FAULTS


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("tests", TESTS),
        ("vehicles", BUILT_IN),
        ("boards", board_names()),
        ("faults", FAULTS),
        ("maps", ("ars408", "j1939", "obd2")),
    ],
)
def test_each_name_has_a_line_that_says_what_it_is(cli, kind, names):
    status, out, _ = cli("list", kind)
    rows = dict(line.split(maxsplit=1) for line in out.splitlines())
    assert status == 0 and set(names) <= set(rows)
    assert all(f"  {line}" in cli("list").out for line in out.splitlines()[:1])


def test_a_wrong_kind_gets_the_nearest(cli):
    status, _, err = cli("list", "test")
    assert (status, err) == (2, "brakeguard: unknown kind 'test'; did you mean 'tests'?\n")
