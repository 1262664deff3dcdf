"""The `machine.CAN` driver on real MicroPython, where a locked heap refuses any allocation."""

import time

from brakeguard.spec.boards import board_named
from brakeguard.targets.emulator import running
from brakeguard.toolchain import mpy
from brakeguard.toolchain.image import build_image
from firmware.builders import CAR

MACHINE = """
class CAN:
    STATE_STOPPED, STATE_BUS_OFF, RECV_ERR_OVERRUN, IRQ_RX = 0, 4, 2, 2
    MODE_NORMAL, FLAG_RTR, FLAG_EXT_ID = 0, 1, 2
    def __init__(self, number, bitrate, mode):
        CAN.only = self
        self.status, self.pending, self.sent, self.handler = 1, 0, 0, None
    def set_filters(self, filters): pass
    def cancel_send(self, index): pass
    def irq(self, handler, trigger, hard): self.handler = handler
    def state(self): return self.status
    def get_counters(self, counters):
        counters[6] = self.pending
        return counters
    def recv(self, frame):
        self.pending -= 1
        frame[0], frame[2], frame[3] = 0x1FFFFFFF, 2, 2
        frame[1][7] = 42
        return frame
    def send(self, can_id, data, flags):
        self.sent += 1
        return 0 if self.sent == 1 else None
"""

REGISTERS = "def bytearray_at(address, size): return bytearray(size)"

MAIN = """
import sys, micropython, registers
sys.modules["uctypes"] = sys.modules["time"] = registers
from machine import CAN
import machine_can
from can import RING

machine_can.memoryview = lambda data: data  # which the emulator's MicroPython lacks

def work(driver, can, data):
    micropython.heap_lock()
    can.pending = 2
    can.handler(can)
    can_id = RING[16 + 3]
    data[7] = RING[16 + 15]
    driver.send(0x3FFFFFFF, data, 8, 0)
    driver.send(0x3FFFFFFF, data, 3, 0)
    can.status = 4
    checks = 0
    while driver.bus_off():
        checks += 1
        can.status = 1
    micropython.heap_unlock()
    print(can_id, data[7], driver.overflows, can.sent, checks, "end")

work(machine_can.MachineCan(1), CAN.only, bytearray(8))
"""


def test_machine_can_allocates_nothing():
    files = build_image(board_named("pyboard"), CAR, desk=False).modules
    files["machine.mpy"] = mpy.compiled("machine", MACHINE)
    files["registers.mpy"] = mpy.compiled("registers", REGISTERS)
    files["main.mpy"] = mpy.compiled("main", MAIN)
    with running(files) as (_, log):
        deadline = time.monotonic() + 20
        while not any(word in log.read_text() for word in ("end", "Error")):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        assert log.read_text().strip() == "63 42 2 2 10 end"
