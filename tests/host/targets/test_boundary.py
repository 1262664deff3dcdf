import numpy as np
import pytest

from brakeguard import replay
from brakeguard.core.binding import lib
from brakeguard.spec import words
from brakeguard.targets import open_target
from firmware.builders import Drive, cruise

# The least value, the most, and the step.
SCALARS = {
    "pedal_force_n": (-50, lib.BG_MAX_PEDAL_FORCE_N, 1),
    "pedal_travel_um": (-10_000, lib.BG_MAX_PEDAL_TRAVEL_UM, 100),
    "speed_mmps": (-lib.BG_MAX_SPEED_MMPS, lib.BG_MAX_SPEED_MMPS, 1),
    "decel_mmps2": (-lib.BG_MAX_DECEL_MMPS2, lib.BG_MAX_DECEL_MMPS2, 10),
    "yaw_rate_mdps": (-lib.BG_MAX_YAW_RATE_MDPS, lib.BG_MAX_YAW_RATE_MDPS, 10),
    "accelerator_pct": (-5, lib.BG_MAX_ACCELERATOR_PCT, 1),
    "steering_deg": (-lib.BG_MAX_STEERING_DEG, lib.BG_MAX_STEERING_DEG, 1),
    "indicator": (-1, 3, 1),
}
OBJECT = {
    "range_mm": (0, lib.BG_MAX_RANGE_MM, 10),
    "range_rate_mmps": (-lib.BG_MAX_RANGE_RATE_MMPS, lib.BG_MAX_RANGE_RATE_MMPS, 10),
    "lateral_mm": (-lib.BG_MAX_LATERAL_MM, lib.BG_MAX_LATERAL_MM, 10),
    "lateral_rate_mmps": (-lib.BG_MAX_LATERAL_RATE_MMPS, lib.BG_MAX_LATERAL_RATE_MMPS, 10),
    "id": (0, 255, 1),
    "object_class": (0, 3, 1),
}


def test_every_value_reaches_the_core_unchanged_over_its_whole_range():
    rng = np.random.default_rng(1)
    samples = cruise(0.4)
    inputs = samples["input"]
    for records, ranges in ((inputs, SCALARS), (inputs["objects"], OBJECT)):
        for name, (least, most, step) in ranges.items():
            records[name] = rng.integers(least // step, most // step, records.shape) * step
            records[name][0], records[name][1] = least, most
    inputs["decel_mmps2"][2] = inputs["objects"]["lateral_rate_mmps"][2] = lib.BG_UNKNOWN
    inputs["sensor_frame"] = samples["tick"] + 1
    inputs["object_count"] = lib.BG_MAX_OBJECTS

    with open_target("firmware") as target:
        stream = target.device.watch()
        drive = Drive(target, samples)
        for tick in range(len(samples)):
            drive.until((tick + 1) * 0.002)
            seen = []
            while not seen:
                seen = stream.poll()
            sent = np.frombuffer(inputs[tick].tobytes(), np.int32).tolist()
            names = [name for name in words.INPUTS if not name.endswith("_enabled")]
            assert [seen[0][name] for name in names] == sent[2:]


@pytest.mark.parametrize("folder", ["known-runs", "near-crashes"])
def test_recordings_raise_no_fault_and_give_the_cores_outputs(data, folder):
    runs = sorted((data / folder).glob("*.csv.gz"))[::9]
    core, firmware = (replay(runs, target=target).results for target in ("core", "firmware"))
    assert [result.digest for result in firmware] == [result.digest for result in core]
    assert not any(event.kind == "fault" for result in firmware for event in result.events)
