"""What brakeguard.h promises, tested on the two C functions themselves."""

import numpy as np
import pytest

from brakeguard.core.binding import calibration_for, ffi, lib
from brakeguard.core.fields import HEALTHY
from brakeguard.model.vehicle import load_vehicle

FIELDS = [name for name, _ in ffi.typeof("bg_calibration_t").fields]
OUTPUTS = [name for name, _ in ffi.typeof("bg_output_t").fields]


class Core:
    def __init__(self, **changes):
        self.calibration = calibration_for(load_vehicle("car"))
        for name, value in changes.items():
            setattr(self.calibration, name, value)
        self.core, self.bounds = ffi.new("bg_core_t *"), ffi.new("bg_bounds_t *")
        ffi.buffer(self.core)[:] = b"\xa5" * ffi.sizeof("bg_core_t")
        self.refused = lib.bg_init(self.core, self.calibration, self.bounds)
        self.input = ffi.new("bg_input_t *", dict.fromkeys(HEALTHY, 1))

    def step(self, now_us, **fields):
        for name, value in fields.items():
            setattr(self.input, name, value)
        output = ffi.new("bg_output_t *")
        lib.bg_step(self.core, now_us, self.input, output)
        return {name: getattr(output, name) for name in OUTPUTS}


def emergency(core, clock=lambda us: us, tick_us=2000, spoil=None):
    """A stab at 0.5 s, 60 m from a wall; `spoil` changes the input from 1.5 s."""
    outputs = []
    for us in range(0, 2_400_000, tick_us):
        frame, travel_um = us // 50_000, int(np.interp(us, [500e3, 580e3], [0, 50e3]))
        wall = [60_000 - 1000 * frame, -20_000, 0, 0, 1, 1]
        fields = {"speed_mmps": 20_000, "sensor_frame": frame, "object_count": 1, "objects": [wall]}
        fields |= {"pedal_travel_um": travel_um, "pedal_force_n": travel_um // 250}
        outputs.append(core.step(clock(us), **fields | (spoil if spoil and us >= 1.5e6 else {})))
    return outputs


@pytest.mark.parametrize("bits", [30, 32])
@pytest.mark.parametrize("wraps_at_us", [1, 540_000, 1_500_123])
def test_the_clock_may_wrap(bits, wraps_at_us):
    plain = emergency(Core())
    assert plain[-1]["brake_demand_mmps2"]
    assert plain[-1]["boost_pressure_kpa"]
    assert emergency(Core(), lambda us: (us - wraps_at_us) % 2**bits) == plain


@pytest.mark.parametrize("tick_us", [1000, 1500, 2500, 3333, 10_000])
def test_any_tick_gives_the_same_timing(tick_us):
    def onsets_us(tick):
        outputs = emergency(Core(), tick_us=tick)
        names = ("bas_active", "warning_acoustic", "brake_demand_mmps2")
        return [tick * next(n for n, out in enumerate(outputs) if out[name]) for name in names]

    assert onsets_us(tick_us) == pytest.approx(onsets_us(2000), abs=12_000)


@pytest.mark.parametrize("stall_ms", [15, 40, 200, 5000])
def test_a_stall_during_a_slow_pedal_movement_is_no_stab(stall_ms):
    core = Core()
    for ms in [*range(0, 100, 2), *range(100 + stall_ms, 300 + stall_ms, 2)]:
        travel_um = min(250 * ms, 150_000)
        out = core.step(ms * 1000, speed_mmps=20_000, pedal_travel_um=travel_um, pedal_force_n=150)
        assert not out["bas_active"]


def test_an_input_of_zeros_is_invalid_and_not_a_clear_road():
    core = Core()
    core.input = ffi.new("bg_input_t *")
    out = core.step(0)
    assert (out["aebs_failed"], out["bas_failed"]) == (1, 1)


@pytest.mark.parametrize(
    ("spoil", "aebs_lost", "bas_lost"),
    [
        ({"pedal_valid": 0}, 0, 1),
        ({"pedal_force_n": lib.BG_MAX_PEDAL_FORCE_N + 1}, 0, 1),
        ({"pedal_force_n": lib.BG_MAX_PEDAL_FORCE_N}, 0, 0),
        ({"pedal_travel_um": -(2**31)}, 0, 1),
        ({"motion_valid": 0}, 1, 1),
        ({"speed_mmps": lib.BG_MAX_SPEED_MMPS + 1}, 1, 1),
        ({"decel_mmps2": -lib.BG_MAX_DECEL_MMPS2 - 1}, 1, 1),
        ({"decel_mmps2": lib.BG_UNKNOWN}, 0, 0),
        ({"yaw_rate_mdps": 2**31 - 1}, 1, 1),
        ({"controls_valid": 0}, 1, 0),
        ({"accelerator_pct": 101}, 1, 0),
        ({"steering_deg": 1441}, 1, 0),
        ({"sensor_valid": 0, "object_count": 0}, 1, 0),
        ({"sensor_frame": 3}, 1, 0),
        ({"object_count": 9}, 1, 0),
        ({"object_count": -1}, 1, 0),
    ],
)
def test_a_fault_takes_out_only_what_depends_on_it_and_on_a_ramp(spoil, aebs_lost, bas_lost):
    outputs = emergency(Core(), spoil=spoil)
    last = outputs[-1]
    assert (last["aebs_failed"], last["bas_failed"]) == (aebs_lost, bas_lost)
    assert (last["brake_demand_mmps2"] == 0, last["boost_pressure_kpa"] == 0) == (
        aebs_lost,
        bas_lost,
    )
    assert np.diff([out["brake_demand_mmps2"] for out in outputs]).min() >= -50
    assert np.diff([out["boost_pressure_kpa"] for out in outputs]).min() >= -80


@pytest.mark.parametrize(
    ("switch", "off", "on"),
    [
        ("aebs_enabled", "brake_demand_mmps2", "boost_pressure_kpa"),
        ("bas_enabled", "boost_pressure_kpa", "brake_demand_mmps2"),
    ],
)
def test_switching_one_function_off_leaves_the_other_and_is_no_fault(switch, off, on):
    last = emergency(Core(), spoil={switch: 0})[-1]
    assert last[off] == last["aebs_failed"] == last["bas_failed"] == 0
    assert last[on] > 0


@pytest.mark.parametrize("name", FIELDS)
@pytest.mark.parametrize("value", [-1, 2**31 - 1, -(2**31)])
def test_a_bad_calibration_names_its_field_and_never_brakes(name, value):
    core = Core(**{name: value})
    assert FIELDS[core.refused - 1] == name
    assert core.bounds.least <= getattr(Core().calibration, name) <= core.bounds.most
    for out in emergency(core, tick_us=50_000):
        assert (
            out["brake_demand_mmps2"] == out["boost_pressure_kpa"] == out["warning_acoustic"] == 0
        )
        assert out["aebs_failed"] == out["bas_failed"] == 1


def test_the_display_figures_describe_the_threat():
    outputs = emergency(Core())
    assert outputs[0]["threat_range_mm"] == outputs[0]["threat_ttc_ms"] == lib.BG_UNKNOWN
    early = outputs[250]
    assert early["threat_range_mm"] == pytest.approx(48_000, abs=100)
    assert early["threat_ttc_ms"] == pytest.approx(2400, abs=10)
    room_m = 48 - 0.28 * 20 - 0.7
    assert early["needed_decel_mmps2"] == pytest.approx(1000 * 20**2 / (2 * room_m), rel=0.01)
