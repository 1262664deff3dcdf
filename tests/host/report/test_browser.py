"""The page as headless Chromium lays it out and prints it."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html import escape, unescape

import pytest

from brakeguard.model.episodes import with_episodes
from brakeguard.model.result import Report
from brakeguard.model.vehicle import load_vehicle
from brakeguard.replaying.open_loop import feed
from brakeguard.report.document import as_html
from brakeguard.targets.core import CoreTarget
from brakeguard.targets.watch import Watch
from host.replaying.runs import onsets, wall
from host.report.samples import AWKWARD, AWKWARD_SHOWN, awkward, drive, stop

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
# The report's policy lets no other script in, so a page around it does the measuring.
MEASURE = """
onload = () => {
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  const inside = text => {
    const box = text.getBoundingClientRect(), frame = text.closest("svg").getBoundingClientRect();
    return box.left >= frame.left - 1 && box.right <= frame.right + 1 && box.top >= frame.top - 1;
  };
  document.body.textContent = JSON.stringify({
    active: all("script, img, link, iframe, object, [src], [onerror], [href]:not([href^='#'])"),
    names: all("summary b").map(name => name.textContent),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    strokes: all("figure > svg path.data").map(path => getComputedStyle(path).stroke),
    lengths: all("figure > svg path.data").map(path => path.getTotalLength()),
    clipped: all("#r1 svg text").filter(text => !inside(text)).map(text => text.textContent),
  });
};
"""

SLIDE = """
onload = () => {
  const page = frames[0].document, slider = page.querySelector(".above input");
  const left = query => page.querySelector(query)?.getBoundingClientRect().left;
  const now = () => ({
    caption: page.querySelector(".above figcaption").textContent,
    own: getComputedStyle(page.querySelector(".above .own")).fill,
    threat: page.querySelector(".above .threat + text")?.textContent,
    gap: left(".above .threat") - left(".above .own"),
    cursor: left(".cursor"),
  });
  const seen = [now()];
  for (const frame of [0, 10, slider.max]) {
    slider.value = frame;
    slider.dispatchEvent(new Event("input", {bubbles: true}));
    seen.push(now());
  }
  const planted = page.createElement("script");
  planted.textContent = "document.title = 'ran'";
  page.body.append(planted);
  document.body.textContent = JSON.stringify({
    seen,
    title: page.title,
    width: slider.getBoundingClientRect().width,
    loaded: page.querySelectorAll("img, link, iframe, object, [src], [onerror]").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
"""

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")


def browse(markup, folder, action):
    path = folder / "page.html"
    path.write_text(markup, encoding="utf-8")
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={folder / 'profile'}", action, path.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def measured(markup, script, folder):
    frame = f'<iframe width="800" srcdoc="{escape(markup)}"></iframe>'
    dom = browse(f'<meta charset="utf-8"><script>{script}</script>{frame}', folder, "--dump-dom")
    return json.loads(unescape(re.search("<body>(.*)</body>", dom)[1]))


def test_the_slider_moves_the_view_from_above_and_no_other_script_runs(tmp_path):
    run, car, name = wall(), load_vehicle("car"), f"</script>;{AWKWARD}"
    result, trace = feed(run, Watch(CoreTarget(), car, open_loop=True, log="all"))
    result = with_episodes(result, run, car, trace, [name])
    page = measured(as_html(Report((result,)), [car]), SLIDE, tmp_path)
    opening, first, early, last = page["seen"]

    braking_s = onsets(run)["emergency_braking"]
    assert "emergency braking" in opening["caption"]
    assert opening["caption"].endswith(f"72 km/hat {braking_s:.2f} s")
    assert opening["threat"] == f"1: </script>;{AWKWARD_SHOWN}"
    assert "threat" not in first
    assert first["caption"].endswith("at 0.00 s")
    assert first["own"] != opening["own"] == last["own"]
    assert early["gap"] > opening["gap"] > last["gap"] > 0
    assert first["cursor"] < early["cursor"] < opening["cursor"] < last["cursor"]
    assert (page["title"], page["loaded"], page["overflow"]) == ("Test report", 0, 0)
    assert page["width"] > 600


def test_the_page_draws_fits_its_window_and_keeps_names_as_text(tmp_path):
    long_name = "x" * 250
    report = Report((awkward(), stop(long_name), drive()), (AWKWARD,), {AWKWARD: 1})
    markup = as_html(report, [replace(load_vehicle("car"), name=AWKWARD)])
    seen = measured(markup, MEASURE, tmp_path)
    assert seen["active"] == []
    assert seen["names"] == [AWKWARD_SHOWN, long_name, "drive.csv"]
    assert seen["overflow"] == 0
    assert seen["strokes"] == ["rgb(0, 114, 178)"] * 2
    assert min(seen["lengths"]) > 800
    assert seen["clipped"] == []


def test_500_results_print_on_a_few_pages(tmp_path):
    report = Report(tuple(stop(f"run{each}") for each in range(500)))
    pdf = tmp_path / "report.pdf"
    browse(as_html(report, [load_vehicle("car")]), tmp_path, f"--print-to-pdf={pdf}")
    assert 10 < len(re.findall(rb"/Type /Page\b", pdf.read_bytes())) < 30
