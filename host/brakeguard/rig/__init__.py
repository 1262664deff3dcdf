"""The host's side of the firmware: its tables, its build, its link and its hardware boundary."""
