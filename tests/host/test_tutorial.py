"""The commands of the tutorial, the README and `make demo` run, and print what the pages show."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    (tmp_path / "host").symlink_to(ROOT / "host")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def follow(page, cli):
    """Does what a page says, and returns the statuses. A shown line may stop early, with dots."""
    statuses, out = [], ""
    text = page.read_text(encoding="utf-8")
    for before, kind, block in re.findall(r"(?s)(.*?)```(\w+)\n(.*?)```", text):
        if kind == "toml":
            Path(re.findall(r"Save this as `(.+?)`", before)[-1]).write_text(block)
        for line in block.splitlines():
            if kind == "sh" and line.startswith("brakeguard "):
                status, out, _ = cli(*shlex.split(line, comments=True)[1:])
                statuses.append(status)
            elif kind == "text":
                shown = re.escape(line.removesuffix("...")) + (".*" if line.endswith("...") else "")
                assert re.search(f"(?m)^{shown}$", out), f"{line!r} is not in:\n{out}"
    return statuses


def test_the_tutorial(cli, clone):
    assert follow(ROOT / "docs/tutorial.md", cli) == [0, 0, 0, 0, 1, 1]
    for name in ("regression", "r152"):
        assert "fail" in (clone / "out" / name / "report.html").read_text(encoding="utf-8")


def test_the_readme(cli, clone):
    assert set(follow(ROOT / "README.md", cli)) == {0}


def test_the_demo_fits_one_screen_and_shows_a_failure(clone, capsys):
    runpy.run_path(str(ROOT / "docs/demo.py"), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 100
    assert {"PASS", "FAIL"} <= {line.split()[0] for line in lines if line}
    assert Path(lines[-1].removeprefix("report: ")).is_file()
