"""Random signal layouts: the firmware reads and writes what cantools does."""

import random

import cantools
import numpy as np
import pytest

from brakeguard.buses import BusOptions, compile_network
from brakeguard.buses.codec import Codec
from brakeguard.spec import words
from brakeguard.spec.protocol import EXTENDED
from host.buses.logs import write_log

UNITS = {"km/h": 1, "m/s": 3.6, "mph": 1.609344}


class Layout:
    """A speed somewhere in a frame. Its scale keeps all of its values within 400 km/h."""

    def __init__(self, seed, folder):
        rng = self.rng = random.Random(seed)
        self.length, self.extended = rng.randint(2, 8), rng.random() < 0.5
        self.id = rng.randrange(1 << 16) << 8 | 0x1C000000 if self.extended else rng.randrange(2048)
        self.id &= ~0x800000  # not a J1939 group
        self.multiplexed = rng.random() < 0.4
        room = 8 * (self.length - self.multiplexed)
        width = rng.randint(1, min(32, room))
        first = 8 * self.multiplexed + rng.randint(0, room - width)
        big, signed, self.unit = rng.random() < 0.5, rng.random() < 0.5, rng.choice(list(UNITS))
        start = first // 8 * 8 + 7 - first % 8 if big else first
        scale = rng.choice((-1, 1)) * rng.uniform(10, 300) / 2**width / UNITS[self.unit]
        self.step_kmh = abs(scale) * UNITS[self.unit]
        offset, self.sign = rng.uniform(-25, 25), rng.choice((-1, 1))
        speed = (
            f"{start}|{width}@{0 if big else 1}{'-' if signed else '+'} ({scale!r},{offset!r}) "
            f'[0|0] "{self.unit}" X'
        )
        lines = ['VERSION ""', f"BO_ {self.id | self.extended << 31} M: {self.length} X"]
        if self.multiplexed:
            lines += [' SG_ Page M : 1|2@1+ (1,0) [0|0] "" X', f" SG_ V m2 : {speed}"]
            lines += [f' SG_ Other{n} m{n} : 8|1@1+ (1,0) [0|0] "" X' for n in (0, 1, 3)]
        else:
            lines.append(f" SG_ V : {speed}")
        self.dbc, self.map = folder / "bus.dbc", folder / "bus.toml"
        self.dbc.write_text("\n".join(lines) + "\n")
        self.map.write_text(
            f'speed_kmh = {{ source = "V", sign = {self.sign} }}\n'
            "[send.M]\nperiod_ms = 10\n"
            f'signals.V = {{ source = "speed_kmh", sign = {self.sign} }}\n'
            + ("signals.Page = 2\n" if self.multiplexed else "")
        )
        self.message = cantools.database.load_file(self.dbc).messages[0]
        self.key = self.id | (EXTENDED if self.extended else 0)

    def frames(self, count):
        ends = [bytes([0x04] * self.length), b"\xfd" * self.length]
        return [*ends, *(self.rng.randbytes(self.length) for _ in range(count))]

    def speed_kmh(self, data):
        value = self.message.decode(data).get("V")
        return None if value is None else self.sign * value * UNITS[self.unit]

    def codec(self):
        return Codec(compile_network(BusOptions((str(self.map),), (str(self.dbc),))).table)


# The firmware rounds to the nearest 1 mm/s. A signal of over 24 bits may be a whole one off.
TOLERANCE_KMH = 0.0036 * 1.001


@pytest.mark.parametrize("first_seed", range(0, 200, 50))
def test_the_codec_reads_and_writes_as_cantools_does(first_seed, tmp_path):
    for seed in range(first_seed, first_seed + 50):
        layout = Layout(seed, tmp_path)
        codec, expected = layout.codec(), 0
        narrow = layout.message.get_signal_by_name("V").length <= 24
        for data in layout.frames(20):
            codec.receive((layout.key, data))
            speed_kmh = codec.words[words.INDEX["speed_mmps"]] * 0.0036
            expected = expected if layout.speed_kmh(data) is None else layout.speed_kmh(data)
            assert abs(speed_kmh - expected) <= TOLERANCE_KMH * (0.51 if narrow else 1), seed
            if layout.speed_kmh(data) is not None:
                [(key, sent)] = codec.send(10)
                assert key == layout.key
                assert abs(layout.speed_kmh(sent) - speed_kmh) <= max(layout.step_kmh, 0.004), seed


@pytest.mark.parametrize("target", ["firmware", "emulator"])
def test_a_target_reads_as_cantools_does(target, decoded, tmp_path):
    for seed in range(1000, 1012):
        layout = Layout(seed, tmp_path)
        name = f"{layout.id:08X}" if layout.extended else f"{layout.id:03X}"
        frames = [(n * 0.002, "can0", name, data) for n, data in enumerate(layout.frames(30))]
        log = write_log(tmp_path / "bus.log", frames)
        speed = decoded(target, log, [layout.map], [layout.dbc]).channel("speed_kmh")
        pairs = [(at, it) for at, *_, data in frames if (it := layout.speed_kmh(data)) is not None]
        time_s, expected = np.transpose(pairs)
        np.testing.assert_allclose(speed.held(time_s + 0.001), expected, atol=TOLERANCE_KMH)
