"""Each board's file, with its drivers and the whole loop, on models of the hardware."""

import re
import struct

import pytest

from brakeguard.sources import FIRMWARE
from brakeguard.spec import tables
from brakeguard.spec.boards import board_named, board_names
from brakeguard.spec.faults import names_in
from brakeguard.spec.messages import DEMAND
from brakeguard.spec.protocol import MEMORY_BYTES, Tag, sealed
from brakeguard.spec.wiring import MAX_BOOST_KPA, Out, Pin
from brakeguard.spec.words import INDEX
from brakeguard.targets.boundary import Boundary
from firmware.boards.hardware import Hardware
from firmware.builders import CAR, approach, cruise, stamped

ANALOG = ("force", "travel_a", "travel_b", "pressure")


@pytest.fixture(params=board_names())
def name(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return request.param


@pytest.fixture
def hardware(name):
    return Hardware(name)


def loop_on(hardware, desk=False):
    calibration = tables.calibration_block(CAR)
    return hardware.modules.load("loop").Loop(hardware.create(desk), calibration, b"", desk)


def drive(hardware, loop, samples):
    """Yields the frames that the ECU sends in each tick."""
    for signals in Boundary(2).signals(samples, len(samples), ""):
        for tag, data in signals:
            if tag == Tag.ANALOG:
                hardware.counts.update(zip(ANALOG, struct.unpack("<4H", data), strict=True))
            elif tag == Tag.LEVELS:
                hardware.drive("ignition", data[0] & 1)
            else:
                hardware.can.arrive(tag, data)
        loop.turn()
        yield hardware.can.transmit()


def test_it_starts_with_only_the_failure_lamp_on(hardware):
    hardware.create()
    assert [out for out in Out if hardware.level(out.name.lower())] == [Out.FAILURE_LAMP]
    assert list(hardware.duties.values()) == [0]
    assert hardware.watchdog_ms is None


def test_each_signal_has_its_own_pin(hardware):
    board = hardware.create()
    for out in Out:
        board.write_outputs(out, 0)
        assert [each for each in Out if hardware.level(each.name.lower())] == [out]
    hardware.counts.update(zip(ANALOG, (1, 2, 3, 4), strict=True))
    for _ in range(2):
        counts = [0] * 4
        board.read_analog(counts)
        assert counts == [1, 2, 3, 4]
    assert board.read_pins() == 0
    hardware.drive("ignition", 1)
    assert board.read_pins() == Pin.IGNITION
    hardware.drive("off_button", 0)
    assert board.read_pins() == Pin.IGNITION | Pin.BUTTON


@pytest.mark.parametrize(("boost_kpa", "duty"), [(0, 0), (10_000, 32767), (MAX_BOOST_KPA, 65535)])
def test_the_boost_is_a_duty_cycle(hardware, boost_kpa, duty):
    hardware.create().write_outputs(0, boost_kpa)
    assert hardware.duties == {hardware.pins["boost"]: duty}


def test_the_fault_memory_lasts_and_its_write_is_given_time(name, hardware):
    board = hardware.create()
    board.feed_watchdog()
    assert hardware.watchdog_ms == 250
    written = bytearray(sealed(bytes(range(MEMORY_BYTES - 2))))
    board.write_slot(1, written)
    assert (hardware.watchdog_ms, hardware.heap_locks) == (8000, 0)
    board.feed_watchdog()
    assert hardware.watchdog_ms == 250
    for reader in (board, Hardware(name, hardware.flash).create()):
        record = bytearray(MEMORY_BYTES)
        reader.read_slot(1, record)
        assert record == written


def test_a_failed_write_locks_the_heap_again(hardware, tmp_path):
    board = hardware.create()
    (tmp_path / "brakeguard.faults0").mkdir()
    hardware.flash.content[:] = bytes(len(hardware.flash.content))
    with pytest.raises(OSError):
        board.write_slot(0, bytearray(MEMORY_BYTES))
    assert hardware.heap_locks == 0


def test_a_stop_for_flashing_relaxes_the_watchdog(hardware):
    board = hardware.create()
    board.feed_watchdog()
    board.release()
    assert hardware.watchdog_ms == 8000


def test_in_a_vehicle_it_warns_brakes_and_boosts(hardware):
    loop = loop_on(hardware)
    demands = []
    for frames in drive(hardware, loop, stamped(approach(), 3.2)):
        demands += [DEMAND.unpack(data)[0] for can_id, data in frames if can_id == DEMAND.id]
    assert demands[0] == 0 and demands[-1] >= 4000
    levels = [hardware.level(name) for name in ("buzzer", "assist_led", "failure_lamp")]
    assert levels == [1, 1, 0]
    assert hardware.duties[hardware.pins["boost"]] > 0
    assert hardware.time_us - hardware.fed_us <= 2000


def test_all_three_lamps_are_checked_at_ignition_in_silence(hardware):
    lit = []
    for _ in drive(hardware, loop_on(hardware), cruise(2.1, 0)):
        lit.append({out for out in Out if hardware.level(out.name.lower())})
    assert lit[0] == lit[990] == {Out.FAILURE_LAMP, Out.OFF_LAMP, Out.WARNING_LAMP}
    assert not lit[-1]


def converted(hardware, counts, ticks=1):
    """The symptoms and the signals after so many ticks with these counts."""
    analog, words = hardware.modules.load("analog"), hardware.modules.load("buffers").words
    state, signals = analog.new_state(hardware.create().scales), words(len(INDEX))
    for channel, count in enumerate(counts):
        state[channel] = count
    symptoms = [analog.convert(state, signals, 10) for _ in range(ticks)][-1]
    names = ("pedal_force_n", "pedal_travel_um", "brake_pressure_kpa")
    return names_in(symptoms), [signals[INDEX[name]] for name in names]


@pytest.mark.parametrize("code", [511, 512, 513, 1536, 2560])
def test_a_sensor_that_rests_in_a_wide_code_of_an_rp2040_is_not_stuck(name, hardware, code):
    counts = [each << 4 | each >> 8 for each in (512, code, 4095 - code, code)]
    wide = name in ("pico", "pico-w")
    stuck = ("travel_stuck", "pressure_stuck") if code == 513 or not wide else ()
    assert converted(hardware, counts, 60)[0] == (stuck if wide else ("force_stuck", *stuck))


def test_the_sensors_scales_are_settings():
    """Sensors that go from 10 % to 90 % of the supply: for 1,000 N, 150 mm and 20,000 kPa."""
    settings = dict.fromkeys(("force_zero_pct", "travel_zero_pct", "pressure_zero_pct"), 10)
    settings |= {"force_span_n": 1250, "travel_span_mm": 187.5, "pressure_span_kpa": 25_000}
    hardware = Hardware("pyboard", **settings)
    assert converted(hardware, [6554, 6554, 58981, 6554]) == ((), [0, 0, 0])
    assert converted(hardware, [58982, 32768, 32767, 19661]) == ((), [1000, 75_000, 5000])
    assert converted(hardware, [6554, 32768, 32767 + 1700, 6554])[0] == ()
    assert converted(hardware, [6554, 32768, 32767 + 1800, 6554])[0] == ("travel_disagree",)


def test_with_no_can_controller_it_shows_a_fault_and_stays_out_of_desk_mode(hardware):
    hardware.can.set_absent(True)
    loop = loop_on(hardware)
    list(drive(hardware, loop, stamped(approach(2.5), 2.2)))
    assert "bus_off" in names_in(loop.commands.ecu.signals[INDEX["faults"]])
    assert (hardware.level("failure_lamp"), hardware.level("assist_led")) == (1, 0)


def test_on_a_desk_a_quick_turn_lights_the_led_and_leaves_the_boost_off(name, hardware):
    loop = loop_on(hardware, desk=True)
    for tick in range(1200):
        hardware.counts["travel_a"] = min(max(tick - 1100, 0), 50) * 800
        loop.turn()
    led = "LED" if name == "nucleo-f446re" else hardware.pins["assist_led"]
    assert (hardware.levels[led], hardware.level("failure_lamp")) == (1, 0)
    assert list(hardware.duties.values()) == [0]


def test_the_nucleo_writes_little_enough_to_keep_its_period():
    hardware = Hardware("nucleo-f446re")
    assert hardware.create().write_serial(bytearray(b"0123456789"), 1, 10) == 4
    assert hardware.from_board == b"1234"


def test_the_manual_names_every_pin(name):
    manual = (FIRMWARE.parent / "docs" / "boards.md").read_text(encoding="utf-8")
    column = 1 if name.startswith("pico") else ["nucleo-f446re", "pico", "pyboard"].index(name)
    rows = [line.split("|") for line in manual.splitlines() if line.startswith("| `")]
    cells = {row[1].strip(" `"): row[2 + column] for row in rows if len(row) == 7}
    for signal, pin in board_named(name).pins.items():
        assert (f"GP{pin}" if isinstance(pin, int) else pin) in re.findall(r"\w+", cells[signal])
