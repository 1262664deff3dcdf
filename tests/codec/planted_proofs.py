"""The codec's proof can fail: it finds each planted error. `make prove` runs this."""

import shutil
import subprocess

import pytest

from brakeguard.sources import C_CORE


@pytest.mark.parametrize(
    ("name", "sound", "planted"),
    [
        ("receive.c", "place % (uint32_t)BG_COUNTERS", "place"),
        ("send.c", ", codec->table->row_count)", ", UINT8_MAX)"),
        ("list.c", "(slot >= slots)", "(slot > slots)"),
        ("choice.c", "#define SHARPEST_BEND 6000", "#define SHARPEST_BEND 7000"),
    ],
)
def test_the_proof_finds_a_planted_error(tmp_path, name, sound, planted):
    codec = shutil.copytree(C_CORE, tmp_path / "c_core") / "codec"
    source = (codec / name).read_text()
    assert sound in source
    (codec / name).write_text(source.replace(sound, planted))
    done = subprocess.run([codec / "proof/prove"], capture_output=True, text=True)
    assert done.returncode and "eva:alarm" in done.stdout
