"""The serial link's frames. The firmware only ever answers, and moves a little at each call."""

import micropython
from board import Board
from buffers import copy, crc16, differ, put16, seal, words
from commands import Commands
from micropython import const
from tables import ASK_HELLO, ESCAPE, ESCAPE_BIT, FLAG, NEEDS_ESCAPE, REQUEST_BYTES
from viper import ptr8, ptr32

_CHUNK_BYTES = const(64)
_HEADER_BYTES = const(2)
_LONGEST_HELLO = const(9)

# The receiver's state: its place in the chunk, the chunk's end, the frame's length so far, and
# what to undo on the next byte.
_AT = const(0)
_END = const(1)
_LENGTH = const(2)
_FLIP = const(3)


class Link:
    def __init__(self, board: Board, commands: Commands) -> None:
        self._board = board
        self._commands = commands
        self._request = bytearray(REQUEST_BYTES)
        self._incoming = bytearray(_CHUNK_BYTES)
        self._receiver = words(4)
        self._outgoing = bytearray(_CHUNK_BYTES)
        self._sender = words(2)  # its place in the reply, and the reply's end
        self._written = self._filled = 0  # of the outgoing chunk
        self._reply_length = 0
        self._unsealed = 0  # the last bytes of the reply, which its CRC-32 does not cover yet
        self._crc_table = _crc32_table()
        # The CRC and the sequence number of this request, and of the last that was carried out.
        self._mark = bytearray(5)
        self._answered = bytearray(5)
        self._protocol = 1
        self.sending = False
        self.requests = 0  # it wraps

    def serve(self) -> bool:
        """Moves up to one chunk. Returns whether there was anything to move."""
        return self._send() if self.sending else self._receive()

    def _receive(self) -> bool:
        state = self._receiver
        if state[_AT] == state[_END]:
            count = self._board.read_serial(self._incoming)
            if not count:
                return False
            state[_AT] = 0
            state[_END] = count
        length = _unstuff(self._incoming, self._request, state)
        if length and (end := self._checked(length)) >= _HEADER_BYTES:
            self._answer(end)
        return True

    def _checked(self, length: int) -> int:
        """The length of a valid request without its CRC, or else 0.

        Once a host has used CRC-32, only the next host's greeting may do with CRC-16.
        """
        request = self._request
        mark = self._mark
        if length >= _HEADER_BYTES + 4:
            _crc32(request, 0, length - 4, self._crc_table, mark, 0)
            if _ends_with(request, length, mark):
                self._protocol = 2
                return length - 4
        greeting = request[0] == ASK_HELLO and length <= _LONGEST_HELLO
        if (greeting or self._protocol == 1) and length >= 4 and crc16(request, length) == 0:
            self._protocol = 1
            copy(mark, 0, request, length - 4, 4)
            return length - 2
        return 0

    def _answer(self, end: int) -> None:
        """A request that comes twice is carried out once, and answered twice."""
        self._mark[4] = self._request[1]
        if differ(self._mark, self._answered, 5):
            copy(self._answered, 0, self._mark, 0, 5)
            length = self._commands.answer(self._request, end)
            reply = self._commands.reply
            if self._protocol == 1:
                seal(reply, length)
                self._reply_length = length + 2
            else:
                self._unsealed = length
                self._reply_length = length + 4
        self.requests = (self.requests + 1) & 0xFFFF
        self._sender[_AT] = -1
        self._sender[_END] = self._reply_length
        self.sending = True

    def _send(self) -> bool:
        if self._unsealed:
            self._seal_chunk()
            return True
        state = self._sender
        if self._written == self._filled:
            self._written = 0
            self._filled = _stuff(self._commands.reply, self._outgoing, state, NEEDS_ESCAPE)
        count = self._board.write_serial(self._outgoing, self._written, self._filled)
        self._written += count
        self.sending = self._written < self._filled or state[_AT] <= state[_END]
        return count > 0

    def _seal_chunk(self) -> None:
        """The CRC of a whole reply in one go would make a Pico's next tick late."""
        reply = self._commands.reply
        length = self._reply_length - 4
        start = length - self._unsealed
        end = min(start + _CHUNK_BYTES, length)
        _crc32(reply, start, end, self._crc_table, reply, length)
        self._unsealed = length - end


def _crc32_table() -> bytearray:
    """Four bytes for each value of four bits, the lowest first. Halves keep the integers small."""
    table = bytearray(64)
    for bits in range(16):
        low, high = bits, 0
        for _ in range(4):
            odd = low & 1
            low = (low >> 1 | (high & 1) << 15) ^ 0x8320 * odd
            high = high >> 1 ^ 0xEDB8 * odd
        put16(table, 4 * bits, low)
        put16(table, 4 * bits + 2, high)
    return table


@micropython.viper
def _crc32(data: ptr8, start: int, end: int, table: ptr8, target: ptr8, at: int) -> None:
    """Puts zlib's CRC-32 into four bytes of `target`. As one integer it would allocate.

    With a `start` above 0, those bytes hold the CRC of the data before it.
    """
    low = high = 0xFFFF
    if start:
        low ^= target[at] | target[at + 1] << 8
        high ^= target[at + 2] | target[at + 3] << 8
    for index in range(2 * start, 2 * end):
        row = ((low ^ data[index >> 1] >> ((index & 1) << 2)) & 15) << 2
        low = (low >> 4 | (high & 15) << 12) ^ (table[row] | table[row + 1] << 8)
        high = high >> 4 ^ (table[row + 2] | table[row + 3] << 8)
    target[at] = low & 0xFF ^ 0xFF
    target[at + 1] = low >> 8 ^ 0xFF
    target[at + 2] = high & 0xFF ^ 0xFF
    target[at + 3] = high >> 8 ^ 0xFF


def _ends_with(frame: bytearray, length: int, crc: bytearray) -> bool:
    index = 0
    while index < 4 and frame[length - 4 + index] == crc[index]:
        index += 1
    return index == 4


@micropython.viper
def _unstuff(chunk: ptr8, frame: ptr8, state: ptr32) -> int:
    """Reads on in the chunk. Returns the length of a frame that has ended, or else 0."""
    length = state[_LENGTH]
    for at in range(state[_AT], state[_END]):
        byte = chunk[at]
        if byte == FLAG:
            state[_AT] = at + 1
            state[_LENGTH] = 0
            state[_FLIP] = 0
            return length if length <= REQUEST_BYTES else 0
        if byte == ESCAPE:
            state[_FLIP] = ESCAPE_BIT
        elif length < REQUEST_BYTES:
            frame[length] = byte ^ state[_FLIP]
            state[_FLIP] = 0
            length += 1
        else:
            length = REQUEST_BYTES + 1
    state[_AT] = state[_END]
    state[_LENGTH] = length
    return 0


@micropython.viper
def _stuff(frame: ptr8, chunk: ptr8, state: ptr32, needs_escape: ptr8) -> int:
    """Fills the chunk, and returns its length. The places before and after the frame are flags."""
    at = state[_AT]
    end = state[_END]
    count = 0
    while at <= end and count < _CHUNK_BYTES - 1:
        if at < 0 or at == end:
            chunk[count] = FLAG
        elif needs_escape[frame[at]]:
            chunk[count] = ESCAPE
            count += 1
            chunk[count] = frame[at] ^ ESCAPE_BIT
        else:
            chunk[count] = frame[at]
        count += 1
        at += 1
    state[_AT] = at
    return count
