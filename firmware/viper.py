"""CPython's stand-ins for the pointer types that MicroPython's viper compiler knows by itself.

A viper function is plain Python whose integers are machine words, so it runs on CPython too as
long as they stay within 32 bits. On a board it checks no index.
"""


def ptr8(buffer: object) -> object:
    return buffer


ptr32 = ptr8
