import re

import pytest

from brakeguard.sources import FIRMWARE
from brakeguard.spec.faults import FAULTS
from brakeguard.spec.protocol import Ask, Refused, Tag

DOCS = FIRMWARE.parent / "docs"
LOST = {"bas": "brake assist", "aebs": "AEBS"}


def row_of(fault):
    lost = ", ".join(LOST[function] for function in fault.lost) or "none"
    return f"| `{fault.name}` | {fault.cause} | {fault.detection_ms} | {lost} |"


def test_the_fault_table_is_the_firmwares():
    rows = re.findall(r"(?m)^\| `\w+` \|.*\| \d+ \|.*", (DOCS / "faults.md").read_text())
    assert rows == [row_of(fault) for fault in FAULTS.values()]


@pytest.mark.parametrize("item", [*Ask, *Tag], ids=lambda item: item.name)
def test_the_link_page_gives_each_number(item):
    assert f"| 0x{item:X} | {item.name} |" in (DOCS / "link.md").read_text()


def test_the_link_page_gives_each_refusal():
    text = (DOCS / "link.md").read_text()
    assert all(f"| {reason:d} | {reason.name} |" in text for reason in Refused)
