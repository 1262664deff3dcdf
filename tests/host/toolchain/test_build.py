import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from brakeguard import replay
from brakeguard.errors import RigError
from brakeguard.model.vehicle import load_vehicle
from brakeguard.sources import C_CORE, PACKAGE
from brakeguard.toolchain import micropython, mpy, tools
from brakeguard.toolchain.build import identity_of
from firmware.builders import CAR


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BRAKEGUARD_CACHE", str(tmp_path / "a cache"))
    return tmp_path / "a cache"


@pytest.fixture
def run(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("time_s,speed_kmh\n0,50\n1,50\n")
    return path


@pytest.mark.parametrize(
    ("missing", "package"),
    [("qemu-system-arm", "qemu-system-arm"), ("arm-none-eabi-gcc", "gcc-arm-none-eabi")],
)
def test_a_missing_tool_is_status_4_with_the_install_command(
    cli, monkeypatch, run, missing, package
):
    which = shutil.which
    monkeypatch.setattr(
        shutil, "which", lambda tool, **more: None if tool == missing else which(tool, **more)
    )
    outcome = cli("replay", run, "--target", "emulator")
    assert outcome.status == 4
    assert f"apt-get install {package}" in outcome.err
    assert cli("replay", run, "--target", "firmware").status == 0


def test_a_checkout_that_is_none_is_refused(monkeypatch, tmp_path):
    monkeypatch.setenv("MICROPYTHON_DIR", str(tmp_path))
    with pytest.raises(RigError, match="not a MicroPython checkout"):
        micropython.image()


def test_a_source_package_with_another_hash_is_refused(cache, monkeypatch):
    monkeypatch.delenv("MICROPYTHON_DIR", raising=False)
    monkeypatch.setattr(micropython, "_download", lambda folder: b"something else")
    with pytest.raises(RigError, match="pinned hash"):
        micropython.image()


@pytest.mark.parametrize(
    "planted",
    [
        "int32_t bg_init(void) { static int32_t calls; return ++calls; }",
        'int32_t bg_init(int n) { static const char *const names[] = {"a", "bc", "d"};'
        " return *names[n]; }",
    ],
)
def test_a_core_that_would_need_relocating_is_refused(cache, monkeypatch, tmp_path, planted):
    shutil.copytree(C_CORE / "include", tmp_path / "include")
    shutil.copytree(C_CORE / "codec", tmp_path / "codec")
    (tmp_path / "src").mkdir()
    (tmp_path / "src/core.c").write_text(f"#include <stdint.h>\n{planted}\nvoid bg_step() {{}}\n")
    monkeypatch.setattr(mpy, "C_CORE", tmp_path)
    with pytest.raises(RigError, match="no variables and no tables of pointers"):
        mpy.core_image()


def test_the_core_compiled_by_zig_gives_the_same_outputs(monkeypatch):
    run = PACKAGE / "examples/simulated-crossing-child.csv.gz"
    by_gcc = mpy.core_image()
    monkeypatch.setenv("BRAKEGUARD_COMPILER", "zig")
    assert mpy.core_image() != by_gcc
    emulated, hosted = (replay(run, target=name).results[0] for name in ("emulator", "firmware"))
    assert hosted.events and emulated.digest == hosted.digest


def test_flashing_needs_no_system_package(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert cli("flash", "--board", "pico", "--out", tmp_path / "pico").status == 0
    monkeypatch.setattr(tools, "zig", lambda: None)
    status, _, err = cli("flash", "--board", "pico", "--out", tmp_path / "pico")
    assert status == 4 and 'pip install "brakeguard[flash]"' in err


def test_constants_are_folded_only_where_they_are_names():
    source = (
        'from tables import (\n    CRC8,\n    FLAG,\n)\nx = FLAG + y.FLAG + len("FLAG")  # FLAG'
    )
    folded = 'from tables import CRC8\n\n\n\nx = 126 + y.FLAG + len("FLAG")  # FLAG'
    assert mpy._with_constants(source) == folded


def test_a_module_that_does_not_compile_is_named(cache):
    with pytest.raises(RigError, match=r"cannot compile broken\.py: SyntaxError"):
        mpy.compiled("broken", "@micropython.unheard_of\ndef f(): pass")


def test_many_may_fill_the_cache_at_once(cache):
    builds = []

    def make(folder):
        builds.append(folder)
        time.sleep(0.05)
        return b"content"

    with ThreadPoolExecutor(8) as pool:
        found = set(pool.map(lambda _: tools.cached("file", make).read_bytes(), range(16)))
    assert (found, len(builds)) == ({b"content"}, 1)
    assert [path.name for path in cache.iterdir()] == ["file"]


def test_a_cache_that_cannot_be_written_says_what_to_do(cache):
    cache.touch()
    with pytest.raises(RigError, match="set BRAKEGUARD_CACHE"):
        tools.cached("file", lambda _: b"")


@pytest.mark.parametrize("settings", [{"off_presses": 1}, {"width_m": 2}])
def test_the_identity_changes_with_the_calibration_alone(settings):
    before = identity_of(CAR, "pico", desk=False)
    after = identity_of(load_vehicle("car", settings), "pico", desk=False)
    assert after.calibration != before.calibration
    assert (after.core, after.firmware) == (before.core, before.firmware)
