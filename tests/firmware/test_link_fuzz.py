"""Both ends' frame parsers on mangled streams. `make fuzz` tries many more.

On CPython a viper pointer is its buffer, so a write past the end raises.
"""

import os
import random
from itertools import pairwise
from types import SimpleNamespace

from brakeguard.spec.protocol import ESCAPED, FLAG, REQUEST_BYTES, Deframer, framed
from brakeguard.targets.cpython import Modules
from firmware.builders import FakeBoard, cruise

STREAMS = int(os.environ.get("FUZZ_STREAMS", "300"))
LENGTHS = 4, 5, 20, 62, 63, 200, REQUEST_BYTES - 2, REQUEST_BYTES - 1, 700


def mangled(rng, frame):
    start = rng.randrange(1, len(frame) - 1)
    end = min(start + rng.choice([0, 1, 2, 40]), len(frame))
    alphabet = rng.choice([ESCAPED, range(256)])
    return frame[:start] + bytes(rng.choices(alphabet, k=rng.choice([0, 1, 2, 900]))) + frame[end:]


def stream(rng, serial):
    """The bytes in chunks, the contents of all its frames, and those that are left whole."""
    data, sent, whole = b"", [], []
    for _ in range(6):
        filling = bytes(rng.choices(rng.choice([ESCAPED, range(256)]), k=rng.choice(LENGTHS) - 4))
        content = b"\x20" + next(serial).to_bytes(3, "little") + filling
        sent.append(content)
        if rng.random() < 0.5:
            whole.append(content)
            data += framed(content)
        else:
            data += mangled(rng, framed(content))
    cuts = sorted(rng.choices(range(len(data)), k=5))
    return [data[start:end] for start, end in pairwise([0, *cuts, len(data)])], sent, whole


def check(receive, longest):
    rng, serial = random.Random(1), iter(range(2**24))
    made_up = pieces = 0
    for _ in range(STREAMS):
        chunks, sent, whole = stream(rng, serial)
        received = [content for chunk in chunks for content in receive(chunk)]
        fitting = [content for content in whole if len(content) <= longest]
        assert [content for content in received if content in whole] == fitting
        made_up += sum(content not in sent for content in received)
        pieces += sum(chunk.count(FLAG) for chunk in chunks)
    # Of the pieces between flags, one in 2**16 has the right CRC by chance.
    assert made_up <= 2 * pieces / 2**16


def test_the_host_gets_every_whole_frame_and_makes_none_up():
    check(Deframer().feed, max(LENGTHS))


def test_so_does_the_firmware_up_to_its_longest_request():
    board, requests = FakeBoard(cruise(0.01)), []

    def answer(request, end):
        requests.append(bytes(request[:end]))
        return 2

    link = Modules().load("link").Link(board, SimpleNamespace(answer=answer, reply=bytearray(4)))

    def receive(chunk):
        requests.clear()
        board.from_board.clear()
        board.to_board += chunk
        while link.serve():
            pass
        return requests

    check(receive, REQUEST_BYTES - 2)
