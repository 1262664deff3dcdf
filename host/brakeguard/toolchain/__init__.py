"""Building for a board: compilers, .mpy files, the flash image and MicroPython itself."""
