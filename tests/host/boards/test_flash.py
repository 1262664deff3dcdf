"""`brakeguard flash`, against a model of a stock board."""

import errno
from contextlib import closing
from functools import cache, partialmethod
from itertools import count, groupby
from types import SimpleNamespace
from unittest.mock import patch

import pytest
import serial
from mpremote.transport_serial import SerialTransport

from brakeguard.boards.install import install
from brakeguard.boards.prompt import Prompt
from brakeguard.boards.usb import find_port
from brakeguard.errors import RigError
from brakeguard.model.vehicle import load_vehicle
from brakeguard.spec.boards import board_named, board_names
from brakeguard.spec.messages import MOTION
from brakeguard.spec.protocol import sealed
from brakeguard.targets.cpython import Modules
from brakeguard.toolchain.image import build_image, write_image
from host.boards.stock import Plugged, Stock

OWN_PROGRAM = "print('blink')\n"


@cache
def image(vehicle="car", board="pico", desk=True):
    return build_image(board_named(board), load_vehicle(vehicle), desk=desk)


def install_on(stock, new):
    stock.reset()
    prompt = Prompt(stock, "model")
    prompt.load_installer()
    install(new, prompt, lambda _: None)


def state_after_boot(stock):
    printed = stock.boot()
    if stock.running:
        return stock.running["vehicle"]
    if b"blink" in printed:
        return "own program"
    assert b"incomplete" in printed
    assert (stock.hardware.level("failure_lamp"), stock.hardware.level("boost")) == (1, 0)
    return "safe"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def assert_trouble(outcome, advice):
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (4, "", 1)
    assert advice in outcome.err


@pytest.mark.parametrize("name", board_names())
def test_out_builds_files_that_boot(cli, files, name):
    (files / "notes.txt").write_text("mine")
    assert cli("flash", "--board", name, "--vehicle", "van", "--out", files).status == 0
    modules = contents(files / "modules")
    assert {"native.mpy", "loop.mpy", "wired.mpy"} <= set(modules)
    assert ("mcp2515.mpy" in modules) == name.startswith("pico") != ("machine_can.mpy" in modules)
    assert all(content.startswith(b"M\x06") for content in modules.values())
    stock = Stock(name)
    assert state_after_boot(stock) == "van"
    assert stock.hardware.clock_hz == board_named(name).clock_hz >= 125_000_000
    assert (stock.running["board"], stock.running["desk"]) == (name, False)
    assert cli("flash", "--board", name, "--out", files).status == 0
    assert (files / "notes.txt").read_text() == "mine"


def test_an_update_fits_the_nucleo():
    """Of its 94 sectors, boot.py, the user's main.py and the fault memory take one each or two."""
    nucleo = image(board="nucleo-f446re")
    sizes = (len(nucleo.archive), len(nucleo.boot_file), len(nucleo.boot_file))
    assert sum(-(-size // 512) for size in sizes) <= 94 - 6


def test_every_module_unpacks_in_any_order_and_the_firmwares_own_needs_no_second_pass(files):
    write_image(image(), files)
    stock = Stock()
    stock.boot()
    folder, modules = stock._mounted, image().modules
    for name in sorted(modules):
        assert folder.open(f"/{name}", "rb").read() == modules[name]

    asked = ["native", "installed"]
    recording = Modules(stock.hardware.stand_ins())
    load = recording.load
    recording.load = lambda name: asked.append(name) or load(name)
    recording.load("loop"), recording.load("pico")
    places = [folder._places[name] for name in dict.fromkeys(asked) if name in folder._places]
    assert places == sorted(places) and {start for start, _, _ in places} == {0}


def test_out_leaves_another_main_py_alone(cli, files):
    (files / "main.py").write_text(OWN_PROGRAM)
    outcome = cli("flash", "--board", "pico", "--out", files)
    assert outcome.status == 2 and "is not brakeguard's" in outcome.err
    assert contents(files) == {"main.py": OWN_PROGRAM.encode()}


@pytest.mark.parametrize(
    ("args", "complaint"),
    [
        (("--board", "piko"), "did you mean 'pico'"),
        (("--board", "pico", "--set", "brake_ttc_ms=1"), "brake_ttc_ms"),
        (("--board", "absent.py"), "absent.py: cannot read it"),
        (("--board", "pico", "--set", "can_bitrate=500"), "give it in bit/s"),
        (("--board", "pico", "--set", "can_crystal_mhz=4"), "cannot make 500,000"),
        (("--board", "pico", "--remove"), "cannot go with --out"),
        (("--board", "pico", "--port", "p"), "not allowed with"),
    ],
)
def test_bad_usage_writes_nothing(cli, files, args, complaint):
    outcome = cli("flash", *args, "--out", files / "out")
    assert outcome.status == 2 and complaint in outcome.err
    assert not (files / "out").exists()


@pytest.mark.parametrize("name", ["pico", "nucleo-f446re"])
def test_flash_then_flash_again_while_the_firmware_runs(cli, files, name):
    kept = {"main.py.bak": b"older", "brakeguard.faults0": b"memory", "board.py": b"theirs"}
    for file, content in (kept | {"main.py": OWN_PROGRAM.encode()}).items():
        (files / file).write_bytes(content)
    with closing(Plugged(Stock(name))) as board:
        first = cli("flash", "--board", name, "--port", board.port, "--desk")
        assert first.status == 0, first.err
        assert "desk mode" in first.out and "main.py.bak1" in first.err
        assert board.stock.hardware.watchdog_ms == 250
        second = cli("flash", "--board", name, "--port", board.port, "--vehicle", "truck")
        assert second.status == 0, second.err
        assert (board.stock.running["vehicle"], board.stock.running["desk"]) == ("truck", False)
    found = contents(files)
    assert set(found) == {*kept, "main.py.bak1", "main.py", "brakeguard.bin"}
    assert kept.items() <= found.items() and found["main.py.bak1"] == OWN_PROGRAM.encode()


@pytest.mark.parametrize("backups", [{}, {"main.py.bak": b"pass", "main.py.bak1": b"pass # newer"}])
def test_remove_gives_the_board_back(cli, files, backups):
    write_image(image(), files)
    for name, content in backups.items():
        (files / name).write_bytes(content)
    with closing(Plugged(Stock())) as board:
        for _ in range(2):
            assert cli("flash", "--board", "pico", "--port", board.port, "--remove").status == 0
    assert (board.hard_resets, board.stock.hardware.watchdog_ms) == (2, None)
    assert contents(files) == (backups and {"main.py.bak": b"pass", "main.py": b"pass # newer"})


@pytest.mark.parametrize("before", ["own program", "van"])
def test_a_flash_cut_off_at_any_command_leaves_old_or_safe_or_new(files, before):
    stock = Stock()
    states = []
    for commands in count():
        for path in files.glob("*.*"):
            path.unlink()
        if before == "van":
            write_image(image("van"), files)
        else:
            (files / "main.py").write_text(OWN_PROGRAM)
        stock.commands_left = commands
        try:
            install_on(stock, image())
            break
        except RigError:
            states.append(state_after_boot(stock))
        assert before == "van" or OWN_PROGRAM.encode() in contents(files).values()
        stock.commands_left = None
        install_on(stock, image())
        assert state_after_boot(stock) == "car"
    assert [state for state, _ in groupby(states)] == [before, "safe", "car"]


def test_a_slow_flash_keeps_the_watchdog_fed(files):
    stock = Stock()
    execute = stock.exec_raw

    def slowly(statement, timeout):
        stock.hardware.time_us += 1_000_000
        assert stock.hardware.time_us - stock.hardware.fed_us < 8_000_000
        return execute(statement)

    stock.exec_raw = slowly
    install_on(stock, image())
    assert stock.hardware.time_us > 20_000_000 and stock.hardware.watchdog_ms == 8000


def test_a_flipped_bit_in_the_archive_leaves_the_safe_state(files):
    write_image(image(), files)
    archive = bytearray(image().archive)
    archive[len(archive) // 2] ^= 1
    (files / "brakeguard.bin").write_bytes(archive)
    assert state_after_boot(Stock()) == "safe"


def test_a_file_that_arrives_damaged_replaces_nothing(files):
    write_image(image("van"), files)
    stock = Stock()
    execute = stock.exec_raw
    stock.exec_raw = lambda statement, timeout: execute(statement.replace("(b'IiIi", "(b'AAAA"))
    with pytest.raises(RigError, match="arrived damaged"):
        install_on(stock, image())
    assert state_after_boot(stock) == "van"


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"_machine": "Raspberry Pi Pico2 with RP2350"}, "is for 'PYBv1.1 with STM32F405RG'"),
        ({"version": (1, 27, 0, "")}, "has MicroPython 1.27.0; install 1.28 or later"),
        ({"_mpy": 0x1007}, "format 7.0, not 6.3"),
        ({"_mpy": 0x1206}, "format 6.2, not 6.3"),
        ({"_mpy": 0x0306}, "no ARM code"),
    ],
)
def test_a_mismatch_is_refused_before_anything_is_written(cli, files, change, advice):
    stock = Stock("pyboard")
    vars(stock.about).update(change)
    with closing(Plugged(stock)) as board:
        assert_trouble(cli("flash", "--board", "pyboard", "--port", board.port), advice)
    assert contents(files) == {}


def test_a_full_file_system_is_refused_before_anything_is_written(files):
    stock = Stock()
    stock.free_blocks = 40
    with pytest.raises(RigError, match="remove some files"):
        install_on(stock, image())
    assert contents(files) == {}
    assert stock.hardware.watchdog_ms is None


def test_a_moving_vehicle_refuses(cli, files):
    write_image(image(desk=False), files)
    counter = count()
    with closing(Plugged(Stock())) as board:
        board.on_idle = lambda hardware: hardware.can.arrive(
            MOTION.id, MOTION.pack((5000, 0, 0, 0), next(counter))
        )
        assert_trouble(cli("flash", "--board", "pico", "--port", board.port), "is moving")


def test_a_pulled_cable_is_rig_trouble(cli, files):
    stock = Stock()
    stock.commands_left = 15
    with closing(Plugged(stock)) as board:
        outcome = cli("flash", "--board", "pico", "--port", board.port)
    assert outcome.status == 4 and "flash again" in outcome.err


@pytest.mark.parametrize("lost", [ord("Z"), ord("("), 4], ids=["data", "code", "end: it hangs"])
def test_a_lost_byte_costs_one_attempt(cli, files, monkeypatch, lost):
    hasty = partialmethod(SerialTransport.read_until, timeout=1)
    if lost == 4:
        monkeypatch.setattr(SerialTransport, "raw_paste_write", with_short_waits(hasty))
    seen = count(1)
    with closing(Plugged(Stock())) as board:
        board.losing = lambda byte: byte == lost and next(seen) == 12
        outcome = cli("flash", "--board", "pico", "--port", board.port)
    assert outcome.status == 0 and outcome.err.count("lost bytes") == 1


def with_short_waits(read_until, write=SerialTransport.raw_paste_write):
    def raw_paste_write(transport, command):
        with patch.object(SerialTransport, "read_until", read_until):
            write(transport, command)

    return raw_paste_write


def test_a_line_that_always_loses_bytes_is_given_up(cli, files):
    with closing(Plugged(Stock())) as board:
        board.losing = lambda byte: byte == ord("z")
        outcome = cli("flash", "--board", "pico", "--port", board.port)
    assert outcome.status == 4 and "a byte was lost" in outcome.err and contents(files) == {}


@pytest.mark.parametrize("name", ["nucleo-f446re", "pyboard"])
@pytest.mark.parametrize("removing", [(), ("--remove",)])
def test_the_journal_moves_into_the_files_and_is_erased(cli, files, name, removing):
    stock = Stock(name)
    records = [sealed(bytes((1, serial, serial)).ljust(32, b"\0")) for serial in (7, 8)]
    stock.flash.content[:80] = b"".join(record + b"\0" for record in records) + b"half of it"
    with closing(Plugged(stock)) as board:
        assert cli("flash", "--board", name, "--port", board.port, *removing).status == 0
    assert set(stock.flash.content) == {0xFF}
    assert [contents(files)[f"brakeguard.faults{slot}"] for slot in (0, 1)] == [records[1]] * 2


def test_a_users_own_board_file_is_built_in_under_a_name_of_its_own(cli, files, tmp_path_factory):
    own = tmp_path_factory.mktemp("own") / "loop.py"
    own.write_text(board_named("pico").path.read_text().replace('"boost": 15', '"boost": 7'))
    outcome = cli("flash", "--board", own, "--out", files)
    assert outcome.status == 0 and "for loop:" in outcome.out
    modules = contents(files / "modules")
    assert modules["loop.mpy"] == image().modules["loop.mpy"] and "mcp2515.mpy" in modules
    assert "boot('own_board', 10, 7, 125000000," in (files / "main.py").read_text()
    assert "own_board.mpy" in modules


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('    "buzzer": 13,\n', "", "PINS lacks buzzer"),
        ("(1, 23)", "'1.23'", "needs OLDEST_MICROPYTHON, as a plain literal: a pair"),
        ("125_000_000", "125 * MHZ", "needs CLOCK_HZ"),
        ("def create", "def make", "needs a function create"),
        ("PINS = {", "PINS = {{", "mine.py: line"),
    ],
)
def test_a_faulty_board_file_gets_one_line(cli, files, old, new, complaint):
    (files / "mine.py").write_text(board_named("pico").path.read_text().replace(old, new))
    outcome = cli("flash", "--board", "mine.py", "--out", "out")
    assert outcome.status == 2 and complaint in outcome.err and outcome.err.count("\n") == 1
    assert not (files / "out").exists()


def test_firmware_that_cannot_start_says_why(cli, files, monkeypatch):
    def no_memory(*_):
        raise MemoryError("memory allocation failed")

    monkeypatch.setattr("host.boards.stock._inflated", no_memory)
    with closing(Plugged(Stock())) as board:
        outcome = cli("flash", "--board", "pico", "--port", board.port)
        assert board.stock.hardware.level("failure_lamp") == 1
    assert outcome.status == 4 and "MemoryError: memory allocation failed" in outcome.err


@pytest.fixture
def on_usb(monkeypatch):
    def plug(*ids):
        ports = [
            SimpleNamespace(device=f"port{number}", vid=vid, pid=pid)
            for number, (vid, pid) in enumerate(ids)
        ]
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)

    return plug


def test_the_board_is_found_among_other_ports(on_usb):
    on_usb((None, None), (0xF055, 0x9800), (0x2E8A, 0x0005), (0x0403, 0x6001))
    assert find_port([board_named("pico")]) == "port2"


@pytest.mark.parametrize("command", [("flash", "--board", "pico"), ("monitor",)])
class TestPortTrouble:
    def test_no_board(self, cli, on_usb, command):
        on_usb((0x0403, 0x6001))
        assert_trouble(cli(*command), "plug it in")

    def test_two_boards(self, cli, on_usb, command):
        on_usb((0x2E8A, 0x0005), (0x2E8A, 0x0005))
        assert_trouble(cli(*command), "(port0, port1); choose one with --port")

    def test_no_such_port(self, cli, tmp_path, command):
        assert_trouble(cli(*command, "--port", tmp_path / "tty"), "check the cable")

    def test_a_busy_port(self, cli, silent_port, command):
        with serial.Serial(silent_port, exclusive=True):
            assert_trouble(cli(*command, "--port", silent_port), "close the program")

    def test_no_permission(self, cli, silent_port, monkeypatch, command):
        def refuse(*_, **__):
            raise serial.SerialException(errno.EACCES, "Permission denied")

        monkeypatch.setattr(serial, "serial_for_url", refuse)
        assert_trouble(cli(*command, "--port", silent_port), "dialout")


def test_a_board_without_micropython(cli, silent_port, impatient):
    assert_trouble(cli("flash", "--board", "pico", "--port", silent_port), "install MicroPython")
