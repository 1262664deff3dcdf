"""SPI0 through the registers of an RP2040 or RP2350.

With `machine.SPI` and `Pin`, fetching a CAN frame takes as long as the next one needs to arrive.
"""

import micropython
from buffers import words
from machine import SPI, Pin
from micropython import const
from uctypes import bytearray_at
from viper import ptr8, ptr32

# The address of SPI0, then where GPIO_OUT_SET and GPIO_OUT_CLR are in the SIO, in words.
RP2040 = (0x4003C000, 5, 6)
RP2350 = (0x40080000, 6, 8)

_SIO_BASE = 0xD0000000
_BITRATE = const(8_000_000)

# mcp2515.py has these too, since viper needs them as constants of the module.
_SSPDR = const(2)
_SSPSR = const(3)
_RNE = const(0x04)
_SELECT = const(0)
_SET = const(1)
_CLEAR = const(2)


class Spi:
    """One device, in mode 0. `wiring` has its select pin's mask, and the two places of `chip`."""

    def __init__(
        self, chip: tuple[int, int, int], select: int, clock: int, mosi: int, miso: int
    ) -> None:
        Pin(select, Pin.OUT, value=1)
        SPI(0, _BITRATE, sck=Pin(clock), mosi=Pin(mosi), miso=Pin(miso))
        # Viper reads both as words.
        self.registers: ptr32 = bytearray_at(chip[0], 16)  # type: ignore[assignment]
        self.gpio: ptr32 = bytearray_at(_SIO_BASE, 36)  # type: ignore[assignment]
        self.wiring = words(3)
        self.wiring[_SELECT] = 1 << select
        self.wiring[_SET], self.wiring[_CLEAR] = chip[1:]


@micropython.viper
def exchange(
    spi: ptr32, gpio: ptr32, wiring: ptr32, command: ptr8, reply: ptr8, count: int
) -> None:
    gpio[wiring[_CLEAR]] = wiring[_SELECT]
    for index in range(count):
        spi[_SSPDR] = command[index]
        while not spi[_SSPSR] & _RNE:
            pass
        reply[index] = spi[_SSPDR]
    gpio[wiring[_SET]] = wiring[_SELECT]
