"""SPI through the RP2040's registers.

With `machine.SPI` and `Pin`, fetching a CAN frame takes as long as the next one needs to arrive.
"""

import micropython
from machine import SPI, Pin
from micropython import const
from uctypes import bytearray_at
from viper import ptr8, ptr32

_SPI_BASES = (0x4003C000, 0x40040000)
_SIO_BASE = 0xD0000000

# Registers, counted in words.
_SSPDR = const(2)
_SSPSR = const(3)
_GPIO_OUT_SET = const(5)
_GPIO_OUT_CLR = const(6)

_RECEIVED = const(0x04)  # RNE, in SSPSR


def open_spi(
    number: int, bitrate: int, clock: int, mosi: int, miso: int, select: int
) -> tuple[ptr32, ptr32, int]:
    """Sets up mode 0, and returns the first three arguments of `exchange`."""
    Pin(select, Pin.OUT, value=1)
    SPI(number, bitrate, sck=Pin(clock), mosi=Pin(mosi), miso=Pin(miso))
    spi = bytearray_at(_SPI_BASES[number], 16)
    gpio = bytearray_at(_SIO_BASE, 28)
    return spi, gpio, 1 << select  # type: ignore[return-value]  # viper reads them as words


@micropython.viper
def exchange(spi: ptr32, gpio: ptr32, select: int, command: ptr8, reply: ptr8, count: int) -> None:
    gpio[_GPIO_OUT_CLR] = select
    for index in range(count):
        spi[_SSPDR] = command[index]
        while not spi[_SSPSR] & _RECEIVED:
            pass
        reply[index] = spi[_SSPDR]
    gpio[_GPIO_OUT_SET] = select
