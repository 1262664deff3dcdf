"""The page as headless Chromium lays it out and prints it."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html import escape, unescape

import pytest

from brakeguard.model.result import Report
from brakeguard.model.vehicle import load_vehicle
from brakeguard.report.document import as_html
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
# The report runs no script, so a page around it does the measuring.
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

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")


def browse(markup, folder, action):
    path = folder / "page.html"
    path.write_text(markup, encoding="utf-8")
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={folder / 'profile'}", action, path.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def test_the_page_draws_fits_its_window_and_keeps_names_as_text(tmp_path):
    long_name = "x" * 250
    report = Report((awkward(), stop(long_name), drive()), (AWKWARD,), {AWKWARD: 1})
    markup = as_html(report, [replace(load_vehicle("car"), name=AWKWARD)])
    frame = f'<iframe width="800" srcdoc="{escape(markup)}"></iframe>'
    dom = browse(f'<meta charset="utf-8"><script>{MEASURE}</script>{frame}', tmp_path, "--dump-dom")
    seen = json.loads(unescape(re.search("<body>(.*)</body>", dom)[1]))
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
