import re

import numpy as np
import pandas as pd
import pytest

from brakeguard import InputError, Run, replay
from host.readers.samples import read

TIMES = [0, 0.1, 0.2]


def test_columns_mean_what_they_do_in_a_file(tmp_path):
    run = Run.from_columns(
        "run",
        time_s=TIMES,
        speed_kmh=[50, None, 48],
        abs_active=True,
        range_m=[9, np.nan, 7],
        obj1_class=["Car", None, 2],
        fault=["", "radar_blind", None],
    )
    text = "time_s,speed_kmh,abs_active,range_m,obj1_class,fault\n"
    saved = read(tmp_path, text + "0,50,1,9,Car,\n0.1,,1,,,radar_blind\n0.2,48,1,7,2,\n")
    assert set(run.channels) == set(saved.channels)
    for name, channel in saved.channels.items():
        np.testing.assert_equal(vars(run.channels[name]), vars(channel), name)


def test_a_data_frame_replays_and_is_copied():
    time_s = np.arange(80) / 20
    frame = pd.DataFrame({"time_s": time_s, "range_m": 90 - 20 * time_s})
    speed_kmh = np.full(80, 72.0)
    run = Run.from_columns("wall", **frame, speed_kmh=speed_kmh, range_rate_mps=-20)
    speed_kmh[:] = 0
    assert replay(run).summary["brakings"] == 1


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"speed_kmh": [1]}, "no column time_s"),
        ({"time_s": TIMES}, "no column but time_s"),
        ({"time_s": 3, "speed_kmh": 1}, "time_s must be a list"),
        ({"time_s": [], "speed_kmh": 1}, "time_s must be a list"),
        ({"time_s": [0, None], "speed_kmh": 1}, "time_s[1] is not a time"),
        ({"time_s": [0, 1, 1], "speed_kmh": 1}, "time_s[2]: time must rise, but 1 follows 1"),
        ({"time_s": np.arange(3).astype("M8[s]"), "speed_kmh": 1}, "time_s must be numbers"),
        ({"time_s": TIMES, "speed": 1}, "unknown column 'speed'; did you mean 'speed_kmh'?"),
        ({"time_s": TIMES, "speed_kmh": [1, 2]}, "speed_kmh has 2 values, but time_s has 3"),
        ({"time_s": TIMES, "speed_kmh": [1, "x", 2]}, "speed_kmh[1]: 'x' is not a number"),
        ({"time_s": TIMES, "speed_kmh": [1, [2], 2]}, "speed_kmh[1]: [2] is not a number"),
        ({"time_s": TIMES, "speed_kmh": [1, 2, 655]}, "speed_kmh[2]: 655 is beyond the range"),
        ({"time_s": TIMES, "speed_kmh": None}, "speed_kmh has no values"),
        ({"time_s": TIMES, "abs_active": 0.5}, "abs_active[0]: 0.5 is not a whole number"),
        ({"time_s": TIMES, "range_m": 1, "obj1_range_m": 1}, "obj1_range_m is given twice"),
        ({"time_s": TIMES, "fault": "=1+1"}, "fault[0]: '=1+1' is not the name of a fault"),
        ({"time_s": TIMES, "speed_kmh": 1, "origin": "real"}, "origin must be"),
    ],
)
def test_mistakes_are_named(columns, message):
    with pytest.raises(InputError, match=f"^mine: {re.escape(message)}"):
        Run.from_columns("mine", **columns)
