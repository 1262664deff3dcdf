"""The most that a file may hold. A day of 12 channels at 500 Hz is 4 GB of CSV."""

MAX_BYTES = 32 << 30  # of a file, and of what it unpacks to
MAX_LINE_BYTES = 1 << 20
MAX_CHANNELS = 100_000
MAX_VALUES = 2_000_000_000  # of a run that is held in memory
MAX_DURATION_S = 100 * 3600

# Rows with a rising time never pack this well, so such a file is refused long before MAX_BYTES.
_MAX_PACKING = 400
_ALWAYS_UNPACKED_BYTES = 16 << 20


def excess(packed_bytes: int, unpacked_bytes: int) -> str:
    """Why so much may not be unpacked; empty if it may."""
    if unpacked_bytes > MAX_BYTES:
        return f"unpacks to more than the limit of {MAX_BYTES >> 30} GiB"
    if unpacked_bytes > max(_ALWAYS_UNPACKED_BYTES, _MAX_PACKING * packed_bytes):
        return f"unpacks to more than the limit of {_MAX_PACKING} times its size"
    return ""
