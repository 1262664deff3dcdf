"""Watching a running ECU: its status stream, as a live view and as a recording."""
