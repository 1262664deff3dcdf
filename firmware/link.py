"""The serial link's frames. The firmware only ever answers, and moves a little at each call."""

import micropython
from board import Board
from buffers import crc16, get16, seal, words
from commands import Commands
from micropython import const
from tables import ESCAPE, ESCAPE_BIT, FLAG, NEEDS_ESCAPE, REQUEST_BYTES
from viper import ptr8, ptr32

_CHUNK_BYTES = const(64)
_SHORTEST_FRAME = const(4)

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
        self._answered = -1  # the last request's sequence number and CRC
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
        if length >= _SHORTEST_FRAME and crc16(self._request, length) == 0:
            self._answer(length - 2)
        return True

    def _answer(self, end: int) -> None:
        """A request that comes twice is carried out once, and answered twice."""
        mark = self._request[1] << 16 | get16(self._request, end)
        if mark != self._answered:
            self._answered = mark
            length = self._commands.answer(self._request, end)
            seal(self._commands.reply, length)
            self._reply_length = length + 2
        self.requests = (self.requests + 1) & 0xFFFF
        self._sender[_AT] = -1
        self._sender[_END] = self._reply_length
        self.sending = True

    def _send(self) -> bool:
        state = self._sender
        if self._written == self._filled:
            self._written = 0
            self._filled = _stuff(self._commands.reply, self._outgoing, state, NEEDS_ESCAPE)
        count = self._board.write_serial(self._outgoing, self._written, self._filled)
        self._written += count
        self.sending = self._written < self._filled or state[_AT] <= state[_END]
        return count > 0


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
