"""The `machine.CAN` driver on real MicroPython, where a locked heap refuses any allocation."""

import time

from brakeguard.spec.boards import board_named
from brakeguard.targets.emulator import running
from brakeguard.toolchain import mpy
from brakeguard.toolchain.build import build
from firmware.builders import CAR

MACHINE = """
class CAN:
    STATE_STOPPED, STATE_BUS_OFF, RECV_ERR_OVERRUN, IRQ_RX = 0, 4, 2, 2
    def __init__(self, number, bitrate):
        CAN.only = self
        self.status, self.pending, self.sent, self.handler = 1, 0, 0, None
    def set_filters(self, filters): pass
    def cancel_send(self, index): pass
    def irq(self, handler, trigger, hard): self.handler = handler
    def state(self): return self.status
    def restart(self): self.status = 1
    def get_counters(self, counters):
        counters[6] = self.pending
        return counters
    def recv(self, frame):
        self.pending -= 1
        frame[0], frame[3] = 0x201, 2
        frame[1][7] = 42
        return frame
    def send(self, can_id, data):
        self.sent += 1
        return 0 if self.sent == 1 else None
"""

MAIN = """
import micropython
from machine import CAN
import machine_can

machine_can.memoryview = lambda data: data  # which the emulator's MicroPython lacks

def work(driver, can, data):
    micropython.heap_lock()
    can.pending = 2
    can.handler(can)
    can_id = driver.receive(data)
    driver.send(0x80, data)
    driver.send(0x80, data)
    can.status = 4
    checks = 0
    while driver.bus_off():
        checks += 1
    micropython.heap_unlock()
    print(can_id, data[7], driver.overflows, can.sent, checks, "end")

work(machine_can.MachineCan(1), CAN.only, bytearray(8))
"""


def test_machine_can_allocates_nothing():
    files = build(CAR, "pyboard", desk=False, extra=board_named("pyboard").modules()).files
    files["machine.mpy"] = mpy.compiled("machine", MACHINE)
    files["main.mpy"] = mpy.compiled("main", MAIN)
    with running(files) as (_, log):
        deadline = time.monotonic() + 20
        while not any(word in log.read_text() for word in ("end", "Error")):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        assert log.read_text().strip() == "513 42 2 2 10 end"
