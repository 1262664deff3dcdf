from pathlib import Path

import pytest

import brakeguard
from brakeguard.core.binding import ffi
from brakeguard.model.vehicle import BUILT_IN, load_vehicle

PACKAGE = Path(brakeguard.__file__).parent
RUN = PACKAGE / "examples/simulated-emergency-stab.csv.gz"


def test_car_toml_sets_every_field_of_the_calibration():
    fields = {name for name, _ in ffi.typeof("bg_calibration_t").fields}
    declared = {"bas_category", "aebs_fitted", "width_mm", "a_threshold_n"}
    assert set(load_vehicle().calibration) == fields - declared


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_copy_of_a_built_in_file_is_the_same_vehicle(name, tmp_path):
    copy = tmp_path / "mine.toml"
    text = (PACKAGE / f"vehicles/{name}.toml").read_text()
    copy.write_text(text.replace("\n", "\r\n"), encoding="utf-8-sig")
    mine, theirs = vars(load_vehicle(copy)), vars(load_vehicle(name))
    assert {key for key in mine if mine[key] != theirs[key]} == {"name", "origins"}


def test_settings_beat_the_file_which_beats_its_base(tmp_path):
    path = tmp_path / "bus.toml"
    path.write_text('base = "truck"\n[declared]\ncategory = "M3"\nwidth_m = 2\n')
    bus = load_vehicle(path, {"width_m": "2.5", "bas_category": "A"})
    assert (bus.category, bus.brakes, bus.width_m, bus.bas_category) == ("M3", "air", 2.5, "a")


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("bas_catgory=a", "did you mean 'bas_category'"),
        ("bas_category=d", "one of a, b, c, none"),
        ("f_t_n=lots", "f_t_n = lots: not a number"),
        ("f_t_n=nan", "not a number"),
        ("tick_ms=11", "from 1 to 10"),
        ("hold_ms=1.5", "whole number"),
        ("hold_ms=1e30", "from 0 to 10000"),
        (
            "brake_demand_mmps2=5000",
            "--set: brake_demand_mmps2 = 5000: this calibration needs it from 6500",
        ),
        ("running_mass_kg=9000", "above max_mass_kg"),
        ("aebs", "not KEY=VALUE"),
    ],
)
def test_a_bad_setting_gets_one_line(cli, setting, words):
    status, out, err = cli("replay", RUN, "--set", setting)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[declared", "not valid TOML"),
        ("format = 2", "format 2"),
        ('base = "lorry"', "unknown vehicle 'lorry'"),
        ("[declard]", "did you mean 'declared'"),
        ("[declared]\nwidht_m = 2", "did you mean 'width_m'"),
        ("width_m = 2", "belongs under [declared]"),
        ("[model]\nhold_ms = 2", "belongs under [calibration]"),
        ("[declared]\nwidth_m = true", "not a number"),
        ("[calibration]\nbrake_ttc_ms = 3500", "from 500 to 3000"),
    ],
)
def test_a_bad_file_gets_one_line_that_names_it(cli, tmp_path, text, words):
    (tmp_path / "mine.toml").write_text(text)
    status, _, err = cli("replay", RUN, "--vehicle", tmp_path / "mine.toml")
    assert (status, err.count("\n")) == (2, 1)
    assert "mine.toml" in err
    assert words in err
