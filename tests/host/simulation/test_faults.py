"""The fault campaign passes with the firmware as it is, and fails with each planted defect."""

import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest

import brakeguard
from brakeguard.model.vehicle import load_vehicle
from brakeguard.simulation import faults
from brakeguard.simulation.campaign import campaign_for
from brakeguard.simulation.faults import Case, carry_out, cases_for, judging, pairs_for
from brakeguard.simulation.faults.situations import PHASES, situation
from brakeguard.spec.faults import FAULTS
from brakeguard.targets.firmware import DirectLink
from brakeguard.targets.hil import HilTarget

CAR = load_vehicle("car")
MODES = ("warning_acoustic", "warning_haptic", "warning_optical")


class Defective(HilTarget):
    """The firmware, but for a defect. `edit(outputs, since_ms)` has its way with every tick."""

    def __init__(self, edit=lambda outputs, since_ms: None, inject=lambda fault: fault):
        super().__init__(DirectLink())
        self.edit, self.inject = edit, inject

    def start(self, vehicle, *, open_loop):
        self.true = self.struck = None
        return super().start(vehicle, open_loop=open_loop)

    def reset(self):
        self.struck = self._boundary.tick
        super().reset()

    def run(self, samples, end_tick, fault=""):
        if fault and self.struck is None:
            self.struck = samples["tick"][0]
        changes = super().run(samples, end_tick, fault and self.inject(fault))
        ticks = np.zeros(len(samples), changes.dtype)
        for outputs, tick in zip(ticks, samples["tick"], strict=True):
            self.true = next(iter(changes[changes["tick"] == tick]), self.true)
            for name in changes.dtype.names if self.true is not None else ():
                outputs[name] = self.true[name]
            outputs["tick"] = tick
            self.edit(outputs, -1 if self.struck is None else 2 * (tick - self.struck))
        return ticks


def forcing(from_ms=0, until_ms=10_000, **values):
    def edit(outputs, since_ms):
        for name, value in values.items() if from_ms <= since_ms < until_ms else ():
            outputs[name] = value

    return edit


def missed(what, when, target, vehicle=CAR):
    result = carry_out(Case(vehicle, what, when), target)
    return {each.what: each.verdict for each in result.clauses if each.verdict != "pass"}


def test_every_fault_meets_every_phase_that_the_vehicle_has():
    cases = {(case.what, case.when) for case in cases_for(CAR)}
    assert cases >= {(fault, phase) for fault in FAULTS for phase in PHASES}
    assert cases >= {("reset", "emergency_braking"), ("reset", "assisted_braking")}
    truck = cases_for(load_vehicle("truck"))
    assert not {case.when for case in truck} & {"assisted_braking"}
    assert not {case.what for case in truck} & {"force_open"}


@pytest.mark.parametrize(
    ("vehicle", "settings"),
    [("van", {"tick_ms": 10}), ("truck", {"tick_ms": 7}), ("car", {"aebs": "off", "tick_ms": 5})],
)
def test_other_vehicles_and_ticks_pass(vehicle, settings):
    report = brakeguard.simulate("faults", vehicle=vehicle, settings=settings, seed=1)
    assert {each.verdict for each in report.results} == {"pass"}


def test_every_two_faults_meet_in_every_phase():
    cases = {(frozenset(case.what.split("+")), case.when) for case in pairs_for(CAR)}
    assert len(cases) == math.comb(len(FAULTS), 2) * len(PHASES)


@pytest.mark.parametrize(
    "case",
    [
        Case(CAR, "pressure_open+decel_out_of_range", "emergency_braking"),
        Case(CAR, "pressure_stuck+brakes_unresponsive", "warning"),
        Case(CAR, "accelerator_out_of_range+steering_out_of_range", "assisted_braking"),
        Case(CAR, "overrun+exception", "emergency_braking"),
        *random.Random(1).sample(pairs_for(CAR), 25),
    ],
    ids=lambda case: case.name,
)
def test_a_share_of_the_pairs_passes(case):
    """`make fault-pairs` runs them all."""
    assert missed(case.what, case.when, HilTarget(DirectLink())) == {}


@pytest.mark.parametrize(
    ("injected", "fails"),
    [
        ("force_open", {"each fault that can show is named"}),
        (
            "force_open+pressure_open+radar_blind",
            {"no other fault is named", "AEBS goes on: time missing"},
        ),
        ("pressure_open", {"each fault that can show is named", "the boost ends"}),
    ],
)
def test_a_pair_fails_if_the_ecu_sees_one_fault_less_or_more(injected, fails):
    found = missed("force_open+pressure_open", "cruising", Defective(inject=lambda _: injected))
    assert fails <= found.keys() and set(found.values()) == {"fail"}


def test_a_write_to_flash_while_moving_fails():
    link = DirectLink()
    memory = type(link._commands.ecu.supervisor.memory)
    note = memory.note
    memory.note = lambda self, faults: (note(self, faults), self.save())
    found = missed("force_open", "cruising", HilTarget(link))
    assert found == {"nothing is written to flash while moving": "fail"}


def test_an_idle_edit_fails_nothing():
    assert missed("motion_lost", "emergency_braking", Defective()) == {}


@pytest.mark.parametrize(
    ("what", "when", "edit", "fails"),
    [
        ("force_open", "cruising", forcing(0, 52, failure_lamp=0), "time to the lamp"),
        ("force_open", "cruising", forcing(300, 302, failure_lamp=0), "the lamp stays lit"),
        ("radar_blind", "warning", forcing(0, 302, warning_optical=1), "the warnings end"),
        (
            "radar_blind",
            "emergency_braking",
            forcing(60, brake_demand_mmps2=0),
            "the demand's ramp",
        ),
        ("force_open", "assisted_braking", forcing(30, boost_pressure_kpa=0), "the boost's ramp"),
        (
            "force_open",
            "warning",
            forcing(40, 70, **dict.fromkeys(MODES, 0)),
            "AEBS goes on: time missing",
        ),
        (
            "radar_silent",
            "cruising",
            forcing(boost_pressure_kpa=0),
            "brake assist goes on: time missing",
        ),
        ("pressure_open", "cruising", forcing(10, 12, brake_demand_mmps2=1), "unwarranted braking"),
        ("pressure_open", "warning", forcing(10, 12, boost_pressure_kpa=1), "unwarranted braking"),
        (
            "pressure_open",
            "assisted_braking",
            forcing(10, 12, boost_pressure_kpa=-1),
            "pressure taken from the driver",
        ),
        (
            "reset",
            "emergency_braking",
            forcing(0, 2, brake_demand_mmps2=9000),
            "it restarts with demand and boost at zero",
        ),
        ("reset", "assisted_braking", forcing(off_lamp=0), "the lamp check shows the restart"),
        ("reset", "emergency_braking", forcing(brake_demand_mmps2=0), "AEBS is back: time missing"),
    ],
)
def test_a_planted_defect_fails_its_clause_alone(what, when, edit, fails):
    assert missed(what, when, Defective(edit)) == {fails: "fail"}


@pytest.mark.parametrize(
    ("fault", "fails"), [("force_open", "the boost ends"), ("radar_blind", "the demand ends")]
)
def test_a_function_that_outlives_its_fault_is_caught_by_the_challenge(fault, fails):
    found = missed(fault, "cruising", Defective(inject=lambda _: "pressure_open"))
    assert found[fails] == found["the right fault is named first"] == "fail"


def test_a_fault_that_is_never_detected_fails():
    found = missed("pressure_stuck", "warning", Defective(inject=lambda _: ""))
    assert found.keys() == {
        "time to the lamp",
        "the lamp stays lit",
        "the right fault is named first",
    }


def test_a_fault_named_after_a_reset_fails():
    target = Defective()
    target.detected = lambda: ("overrun",)
    assert missed("reset", "emergency_braking", target) == {"no fault is named": "fail"}


def test_less_pressure_than_the_driver_alone_gets_fails():
    staged = situation(CAR, "assisted_braking", 50, 0)
    pressure = staged.unaided.channel("brake_pressure_kpa")
    weaker = {"brake_pressure_kpa": replace(pressure, values=0.99 * pressure.values)}
    run = replace(staged.unaided, channels=weaker)
    seen = judging.Observation(CAR, staged, run, staged.healthy, (), 0)
    taken = judging.after_fault(seen, FAULTS["pressure_open"]).clauses[-1]
    assert (taken.verdict, taken.measured) == ("fail", pytest.approx(pressure.values.max() / 100))


@pytest.mark.parametrize(
    ("when", "edit", "condition"),
    [
        ("warning", forcing(-1, 0, **dict.fromkeys(MODES, 0)), "warning is reached"),
        ("warning", forcing(-1, 0, brake_demand_mmps2=4000), "warning is reached"),
        ("cruising", forcing(-1, 0, warning_haptic=1), "cruising is reached"),
        ("assisted_braking", forcing(-1, 0, bas_active=0), "assisted braking is reached"),
        ("cruising", forcing(-1, 0, failure_lamp=1), "the lamp is dark before the cause"),
    ],
)
def test_a_run_that_misses_its_phase_is_invalid(when, edit, condition):
    assert missed("pressure_open", when, Defective(edit))[condition] == "invalid"


def test_a_challenge_that_no_healthy_ecu_answers_is_invalid():
    deaf = load_vehicle("car", {"b_pedal_speed_mmps": 2000})
    found = missed("force_open", "cruising", Defective(), deaf)
    assert found == {"a healthy ECU answers the challenge": "invalid"}


def test_a_reset_or_a_cut_that_never_came_is_invalid():
    target = Defective()
    target.reset = lambda: None
    target.cut_power = lambda after_bytes: None
    assert missed("reset", "assisted_braking", target)["the ECU restarted once"] == "invalid"
    assert missed("power_cut", "first_record", target) == {"power cuts": "invalid"}


def test_a_fault_memory_with_one_slot_is_damaged_by_a_cut():
    link = DirectLink()
    virtual = type(link._commands._board)
    write_slot = virtual.write_slot
    virtual.write_slot = lambda board, slot, record: write_slot(board, 0, record)
    found = missed("power_cut", "second_record", HilTarget(link))
    assert found == {"cuts that damage the fault memory": "fail"}


def test_braking_at_a_power_cut_fails():
    found = missed("power_cut", "first_record", Defective(forcing(30, 32, brake_demand_mmps2=1)))
    assert found == {"cuts with unwarranted braking": "fail"}


def test_the_command_saves_runs_that_replay_with_their_fault(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(faults, "cases_for", lambda car: [Case(car, "bus_off", "warning")])
    status, out, _ = cli("simulate", "faults", "r152-adhesion", "--json", "--out", tmp_path)
    *_, adhesion, result = json.loads(out)["results"]
    assert (status, adhesion["test"], result["name"]) == (0, "r152-adhesion", "car-bus_off-warning")
    assert FAULTS["bus_off"].confirm_ms - 10 < result["values"]["detection_ms"] <= 50
    assert "with the fault" in (tmp_path / "report.html").read_text()
    saved = tmp_path / "runs/car-bus_off-warning.csv.gz"
    [replayed] = brakeguard.replay([saved], target="firmware").results
    assert "fault" in {event.kind for event in replayed.events}


@pytest.mark.parametrize("option", [("--target", "core"), ("--sweep", 3), ("--edition", "01")])
def test_what_makes_no_sense_for_faults_is_one_line(cli, option):
    status, out, err = cli("simulate", "faults", *option)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("brakeguard: faults")


def test_the_campaign_runs_only_when_it_is_named():
    assert not campaign_for([], None, None, None, "firmware", 0).fault_cases
