"""Small results and reports, and the options of a command that reports them."""

import argparse
import re
from html import unescape

from brakeguard.cli import options
from brakeguard.model.plot import Mark, Plot, line
from brakeguard.model.result import Clause, Event, Result

AWKWARD = "<img src=x onerror=alert(1)>&amp;\"']]>\x00\x1b[31m\n\u202e\ufffe\udcff ü制"
AWKWARD_SHOWN = "<img src=x onerror=alert(1)>&amp;\"']]>\\x00\\x1b[31m\\n\\u202e\\ufffe\\udcff ü制"

SPEED = Clause("2.4.1", "test speed", "pass", 101.9, "98 to 102 km/h", 0.1, "km/h", condition=True)
TOO_FAST = Clause("2.4.1", "test speed", "invalid", 105, "98 to 102 km/h", -3, "km/h", True)
TEMPERATURE = Clause(
    "2.4.2", "brake temperature", "unchecked", limit="no such channel", unit="degC"
)
PLOT = Plot(
    "Deceleration",
    "time (s)",
    "m/s2",
    (line("stop", [0, 1, 2], [0, 9, 0]), line("least", [0, 2], [8, 8], "limit")),
    (Mark("t0", 0.5),),
)


def stop(name="stop.csv", decel=9.5, speed=SPEED, **more):
    """A category B result, which passes from 8 m/s2."""
    verdict = "pass" if decel >= 8 else "fail"
    mean = Clause("4.3", "mean deceleration", verdict, decel, ">= 8", decel - 8, "m/s2")
    usual = {
        "test": "bas-b",
        "edition": "r13h",
        "vehicle": "car",
        "values": {"a_bas_mps2": decel},
        "clauses": (speed, TEMPERATURE, mean),
        "plots": (PLOT,),
    }
    return Result(name, **usual | more)


def drive(name="drive.csv", **more):
    usual = {
        "mode": "open loop",
        "target": "core",
        "vehicle": "car",
        "events": (Event("warning", 12.5, 14.0), Event("emergency_braking", 13.25, 14.0)),
        "assumptions": ("ignition on",),
    }
    return Result(name, **usual | more)


def awkward():
    """A failed result with the same awkward text wherever a user's text can go."""
    text = AWKWARD
    return Result(
        text,
        test=text,
        edition=text,
        vehicle=text,
        target=text,
        digest=text,
        values={text: 1.0},
        clauses=(Clause(text, text, "fail", 1, text, -1, text), Clause(text, text, "unchecked")),
        assumptions=(text,),
        inputs={text.replace("\x00", ""): text},
        plots=(Plot(text, text, text, (line(text, [0, 1], [0, 1]),), (Mark(text, 0.5),)),),
    )


def text_of(markup):
    return " ".join(unescape(re.sub("<[^>]*>", " ", markup)).split())


def arguments(*given):
    parser = argparse.ArgumentParser()
    parser.add_argument("runs", nargs="*")
    for add in (options.add_vehicle, options.add_reading, options.add_test, options.add_reporting):
        add(parser)
    return parser.parse_args([str(each) for each in given])
