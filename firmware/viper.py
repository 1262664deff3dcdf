"""Stand-ins for the pointer types of MicroPython's viper compiler, which knows them by itself.

A viper function is plain Python whose integers are machine words, so it runs on CPython too as
long as they stay within 32 bits. On a board it checks no index.
"""


def ptr8(buffer: object) -> object:
    return buffer


ptr32 = ptr8
