import shutil

import pytest

from brakeguard.core import identity
from brakeguard.sources import C_CORE

uncached_hash = identity.core_hash.__wrapped__


@pytest.fixture
def header(tmp_path, monkeypatch):
    """The header of a copy of the core, which is then the one that gets hashed."""
    identity.core_hash()
    monkeypatch.setattr(identity, "C_CORE", shutil.copytree(C_CORE, tmp_path / "copy"))
    return tmp_path / "copy/include/brakeguard.h"


def test_place_line_ends_and_build_products_do_not_count(header):
    header.write_bytes(header.read_text(encoding="utf-8").replace("\n", "\r\n").encode())
    header.with_suffix(".o").touch()
    assert uncached_hash() == identity.core_hash()


@pytest.mark.parametrize("pattern", ["include/*.h", "src/*.c", "src/*.h"])
def test_each_source_counts(header, pattern):
    path = next(header.parents[1].glob(pattern))
    path.write_bytes(path.read_bytes() + b" ")
    assert uncached_hash() != identity.core_hash()
