from brakeguard.sources import FIRMWARE
from brakeguard.spec import tables


def test_the_checked_in_tables_are_current():
    stored = (FIRMWARE / "tables.py").read_text(encoding="utf-8")
    assert stored == tables.source(), "run `make tables`"
