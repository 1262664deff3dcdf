"""From a board with stock MicroPython to a running ECU. docs/boards.md gives the steps."""
