"""The dossier's page: what it lists, where that comes from, and how a browser shows it."""

import json
import re
from dataclasses import replace
from html import escape, unescape

import cantools
import pytest

from brakeguard.dossier import as_html
from brakeguard.dossier.traceability import parts
from brakeguard.dossier.units import ECU, UNITS
from brakeguard.model.signals import SIGNALS, THREAT
from brakeguard.model.vehicle import load_vehicle
from brakeguard.simulation import faults
from brakeguard.simulation.faults import cases_for, run_cases
from brakeguard.sources import FIRMWARE
from brakeguard.spec.boards import board_named, board_names
from brakeguard.spec.faults import FAULTS
from brakeguard.spec.messages import MESSAGES
from brakeguard.toolchain.image import build_image
from host.report.samples import AWKWARD, AWKWARD_SHOWN
from host.report.test_browser import CHROMIUM, browse

CAR = load_vehicle("car", {"tick_ms": 10})
MEASURE = """
onload = () => {
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  const box = element => element.getBoundingClientRect();
  const overflows = text => box(text).width > box(text.previousElementSibling).width;
  document.body.textContent = JSON.stringify({
    active: all("script, img, link, iframe, object, [src], [onerror], [href]:not([href^='#'])"),
    dead: all("nav a").filter(link => !page.querySelector(link.getAttribute("href"))),
    wide: all("html, .table:not(.panels *)").filter(each => each.scrollWidth > each.clientWidth)
      .map(each => each.textContent.slice(0, 30)),
    labels: all(".diagram rect + text").filter(text => !overflows(text)).map(t => t.textContent),
    vehicle: all("dd")[0].textContent,
  });
};
"""


@pytest.fixture(scope="module")
def campaign():
    cases = cases_for(CAR)
    return list(zip(cases, run_cases(cases, "firmware", 1), strict=True))


@pytest.fixture(scope="module")
def page(campaign):
    return as_html(CAR, campaign)


def text_of(markup):
    return unescape(re.sub("<[^>]*>", "", markup))


def part(page, number):
    return re.search(f"<h2>{re.escape(number)} .*?</section>", page)[0]


def rows(markup):
    """The first table's rows, by their first cells."""
    body = re.search("<tbody>.*?</tbody>", markup)[0]
    cells = (re.findall("<td.*?</td>", row) for row in re.findall("<tr>.*?</tr>", body))
    return {text_of(first): list(map(text_of, rest)) for first, *rest in cells}


def few_cases(monkeypatch):
    monkeypatch.setattr(faults, "cases_for", lambda car: [faults.Case(car, "bus_off", "cruising")])


def test_it_has_every_part_that_section_3_lists(page):
    numbers = re.findall(r"\d(?:\.\d)+", " ".join(re.findall("<h2>(.*?)</h2>", page)))
    assert " ".join(numbers) == (
        "3.1 3.2 3.2.1 3.2.2 3.2.3 3.3.1 3.3.2 3.3.3 3.3.4 3.3.5 3.4.1 3.4.2 3.4.3 3.4.4 4.1.2"
    )
    assert "This document is no type approval" in page
    text = text_of(page)
    for entry in (entry for entries in parts().values() for entry in entries):
        assert all(each in text for each in (entry.asks, *entry.code, *entry.tests, entry.open))


def test_every_signal_is_listed_with_the_range_that_the_core_takes(page):
    inputs, outputs = rows(part(page, "3.2.1")), rows(part(page, "3.2.2"))
    columns = {re.sub(r"obj\d", "objN", name) for name in SIGNALS}
    assert columns - {*inputs, *outputs} == {"brake_temp_c", "sensor_frame", "fault", *THREAT}
    assert inputs["objN_range_m"][1:] == ["0 to 300 m", "0.01 m", "CAN RadarObject"]
    assert inputs["objN_class"][1:] == ["0 to 3", "1", "CAN RadarDetails"]
    assert inputs["speed_kmh"][1:] == ["-400 to 400 km/h", "0.01 km/h", "CAN Motion"]
    assert inputs["pedal_travel_mm"][1:] == ["0 to 250 mm", "0.1 mm", "analog input"]
    assert inputs["ignition"][-1] == "pin"
    assert outputs["brake_demand_mps2"][1] == "0 to 11 m/s2"
    assert outputs["failure_lamp"][1:] == ["0 to 1", "direct, by pin"]


def test_it_follows_the_vehicle(campaign):
    truck = as_html(load_vehicle("truck", {"aebs_min_speed_mmps": 2500}), campaign)
    assert "demands 8 m/s2" in part(truck, "3.2")
    assert "or after 900 s" in part(truck, "3.2")
    assert rows(part(truck, "3.2.2"))["boost_pressure_kpa"][1] == "0 to 0 kPa"
    assert "only above 9.0 km/h" in part(truck, "3.2.3")
    assert "Brake assist" not in part(truck, "3.2.3")
    assert "force_open" not in rows(part(truck, "3.4.4"))


def test_every_pin_and_every_sender_belongs_to_a_unit(page):
    pins = {pin for name in board_names() for pin in board_named(name).pins}
    wired = {signal for unit in UNITS if unit.place != "bus" for signal in unit.signals}
    assert {pin for pin in pins if not pin.startswith(("can", "analog_"))} == wired
    assert rows(part(page, "3.3.3")).keys() == pins
    assert {each.sender for each in MESSAGES} == {u.name for u in (ECU, *UNITS) if u.place == "bus"}


def test_the_messages_are_those_of_the_dbc_file_by_priority(page):
    database = cantools.database.load_file(FIRMWARE / "brakeguard.dbc")
    assert list(rows(part(page, "3.3.4")).values()) == [
        [
            f"0x{message.frame_id:03X}",
            message.name,
            *message.senders,
            f"{message.cycle_time} ms",
            ", ".join(signal.name for signal in message.signals[:-2]),
        ]
        for message in sorted(database.messages, key=lambda each: each.frame_id)
    ]


def test_the_hashes_are_those_that_a_flashed_board_reports(page):
    identity = build_image(board_named("pico"), CAR, desk=False).identity
    shown = text_of(part(page, "3.3.5"))
    assert identity.core in shown and f"Calibration, pico{identity.calibration}" in shown
    assert f"Firmware, pico{identity.firmware}" in shown


def test_the_analysis_has_each_fault_with_its_measured_times(page, campaign):
    analysed, measured = rows(part(page, "3.4.4")), rows(part(page, "4.1.2"))
    assert list(analysed) == list(measured) == list(FAULTS)
    for name, fault in FAULTS.items():
        times = [f"{run.values['detection_ms']:g}" for case, run in campaign if case.what == name]
        assert measured[name] == [str(fault.detection_ms), *times, "pass"]
        assert analysed[name][0] == fault.cause


def test_the_command_writes_one_page(cli, tmp_path, monkeypatch):
    few_cases(monkeypatch)
    status, out, err = cli("dossier", "--vehicle", "van", "--out", tmp_path / "new")
    assert (status, out) == (0, "PASS  fault campaign, 1 result: 1 pass\n")
    [path] = (tmp_path / "new").iterdir()
    assert err == f"dossier: {path}\n"
    assert "van, category N1" in path.read_text(encoding="utf-8")


def test_a_failed_campaign_is_shown_and_is_the_exit_status(cli, tmp_path, monkeypatch):
    few_cases(monkeypatch)
    monkeypatch.setitem(FAULTS, "bus_off", replace(FAULTS["bus_off"], detection_ms=5))
    assert cli("dossier", "--out", tmp_path).status == 1
    page = (tmp_path / "dossier.html").read_text(encoding="utf-8")
    assert '<div class="headline fail">' in page
    assert rows(part(page, "4.1.2"))["bus_off"][-1] == "fail"
    assert "car-bus_off-cruising: Annex 4, 3.4.3 time to the lamp: measured" in page


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--target", "core"), "hardware boundary"),
        (("--set", "hold_ms=-1"), "hold_ms"),
        (("--set", "grip=-1"), "grip"),
        (("--out", __file__), "not a folder"),
    ],
)
def test_bad_usage_is_one_line_and_writes_nothing(cli, tmp_path, options, words):
    status, out, err = cli("dossier", "--out", tmp_path / "new", *options)
    assert (status, out, err.count("\n"), list(tmp_path.iterdir())) == (2, "", 1, [])
    assert words in err


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")
def test_a_browser_shows_it_whole_and_keeps_names_as_text(campaign, tmp_path):
    markup = as_html(replace(CAR, name=AWKWARD), campaign)
    frame = f'<iframe width="800" srcdoc="{escape(markup)}"></iframe>'
    dom = browse(f'<meta charset="utf-8"><script>{MEASURE}</script>{frame}', tmp_path, "--dump-dom")
    seen = json.loads(unescape(re.search("<body>(.*)</body>", dom)[1]))
    assert seen["active"] == seen["dead"] == seen["wide"] == []
    assert set(seen["labels"]) >= {unit.name for unit in (ECU, *UNITS)}
    assert seen["vehicle"].startswith(AWKWARD_SHOWN)
