import re
import subprocess

from brakeguard import Ecu
from brakeguard.core.binding import calibration_for, ffi, lib
from brakeguard.model.vehicle import load_vehicle
from c_core.library import COMPILER, ROOT

CORE = ROOT / "c_core"


def test_the_example_builds_and_brakes_where_the_package_does(tmp_path):
    program, sources = tmp_path / "embed", [CORE / "example/embed.c", *CORE.glob("src/*.c")]
    flags = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]
    subprocess.run([COMPILER, *flags, f"-I{CORE}/include", *sources, "-o", program], check=True)
    range_m = int(subprocess.check_output([program], text=True).split()[2]) / 1000

    ecu = Ecu("car")
    seen = {"speed_kmh": 72, "range_rate_mps": -20}
    outputs = ((m, ecu.step((100 - m) / 20, range_m=m, **seen)) for m in range(100, 0, -1))
    assert abs(range_m - next(m for m, out in outputs if out.brake_demand_mps2)) <= 3


def test_its_calibration_is_that_of_car():
    fields = re.findall(r"\.(\w+) = (\w+),", (CORE / "example/car.h").read_text())
    written = {name: getattr(lib, text, None) or int(text) for name, text in fields}
    car = calibration_for(load_vehicle("car"))
    assert written == {name: getattr(car, name) for name, _ in ffi.typeof(car).item.fields}
