"""Flashing a board, and watching it run. docs/boards.md gives the steps."""
