"""All that the firmware needs of the hardware. Each file in boards/ creates one."""

from tables import STANDARD_SCALES
from viper import ptr32


class Board:
    """The loop runs with the heap locked, so no method may allocate. Only `wait` may block."""

    ring: bytearray  # of the CAN frames that have arrived, on any bus
    scales: ptr32 = STANDARD_SCALES  # of its sensors, as analog.py reads them

    def now_us(self) -> int:
        """A clock that wraps at 2^30, as `time.ticks_us` does."""
        raise NotImplementedError

    def wait(self, duration_us: int) -> None:
        """Idles for at most this long."""
        raise NotImplementedError

    def feed_watchdog(self) -> None:
        raise NotImplementedError

    def read_analog(self, counts: ptr32) -> None:
        """Fills in force, travel A, travel B and pressure, from 0 to 65,535 as `read_u16` does."""
        raise NotImplementedError

    def read_pins(self) -> int:
        """The sum of PIN_IGNITION and PIN_BUTTON, for those that are on."""
        raise NotImplementedError

    def write_outputs(self, pins: int, boost_kpa: int) -> None:
        """Sets the OUT_ pins, and the boost's PWM, whose full duty is MAX_BOOST_KPA."""
        raise NotImplementedError

    def send(self, can_id: int, data: bytearray, length: int, bus: int) -> None:
        """Sends a frame, or drops it if there is no room: a controller holds three.

        `data` has 8 bytes, whatever the length. An id of 29 bits has EXTENDED added.
        """
        raise NotImplementedError

    def count_traffic(self, counts: bytearray, at: int) -> None:
        """For each of two buses: its frames, errors and overflows so far, in two bytes each."""
        for index in range(12):
            counts[at + index] = 0

    def bus_off(self) -> bool:
        """Whether a CAN controller is off the bus, or absent. The driver tries to rejoin."""
        raise NotImplementedError

    def read_slot(self, slot: int, record: bytearray) -> None:
        """Reads slot 0 or 1 of the fault memory. A slot never written may hold anything."""
        raise NotImplementedError

    def write_slot(self, slot: int, record: bytearray) -> None:
        """Writes one slot, so that a power cut cannot harm the other.

        This may be slow, and may raise OSError. If it must allocate, it unlocks the heap itself.
        """
        raise NotImplementedError

    def read_serial(self, chunk: bytearray) -> int:
        """Reads what has arrived, as far as it fits, and returns how many bytes that was."""
        raise NotImplementedError

    def write_serial(self, chunk: bytearray, start: int, end: int) -> int:
        """Writes as much of chunk[start:end] as there is room for, and returns how much."""
        raise NotImplementedError

    def release(self) -> None:
        """The host has stopped the loop to flash: keep the watchdog from cutting that short."""
        raise NotImplementedError
