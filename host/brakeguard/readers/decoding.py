"""Decoding a signal from all the frames of its message at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from brakeguard.model.run import Floats
from brakeguard.readers.frames import Bytes

_FLOATS = {16: np.float16, 32: np.float32, 64: np.float64}


def raw_values(signal: Any, data: Bytes) -> Floats:
    """A signal of cantools, unscaled, in each row of `data`. Only rows that hold it count."""
    bits: int = signal.length
    first, last = _bytes_of(signal)
    if last >= data.shape[1]:
        return np.zeros(len(data))
    # Each byte with the place of its lowest bit in the signal, which is below 0 if it has others.
    if signal.byte_order == "little_endian":
        places = {byte: 8 * byte - signal.start for byte in range(first, last + 1)}
    else:
        spare = (signal.start % 8 + 1 - bits) % 8
        places = {byte: 8 * (last - byte) - spare for byte in range(first, last + 1)}
    words = np.zeros(len(data), np.uint64)
    for byte, place in places.items():
        column = data[:, byte].astype(np.uint64)
        words |= column << np.uint64(place) if place >= 0 else column >> np.uint64(-place)
    unused = max(64 - bits, 0)
    words <<= np.uint64(unused)
    if signal.is_signed and not signal.is_float:
        return (words.view(np.int64) >> unused).astype(np.float64)
    words >>= np.uint64(unused)
    if signal.is_float and bits in _FLOATS:
        return words.astype(f"u{bits // 8}").view(_FLOATS[bits]).astype(np.float64)
    return words.astype(np.float64)


def holding(message: Any, signal: Any, data: Bytes, lengths: Bytes) -> NDArray[np.bool_]:
    """Which frames hold the signal whole, and have its multiplexers set for it."""
    held = lengths > _bytes_of(signal)[1]
    signals = {each.name: each for each in message.signals}
    while multiplexer := signals.pop(signal.multiplexer_signal, None):
        held &= lengths > _bytes_of(multiplexer)[1]
        held &= np.isin(raw_values(multiplexer, data), signal.multiplexer_ids or [])
        signal = multiplexer
    return held


def _bytes_of(signal: Any) -> tuple[int, int]:
    """The first and the last. A big-endian signal starts at its highest bit."""
    skipped = signal.start % 8 if signal.byte_order == "little_endian" else 7 - signal.start % 8
    return signal.start // 8, signal.start // 8 + (skipped + signal.length - 1) // 8
