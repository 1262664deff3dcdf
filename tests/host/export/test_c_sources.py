import subprocess

from brakeguard.sources import C_CORE


def test_the_folder_alone_builds_a_firmware_with_the_vehicles_calibration(cli, tmp_path):
    program = (C_CORE / "example/embed.c").read_text()
    program = program.replace("car.h", "brakeguard_calibration.h").replace("CAR", "BG_CALIBRATION")
    (tmp_path / "main.c").write_text(program)

    def braking_range_mm(vehicle):
        assert cli("export", "c", "--vehicle", vehicle, "--out", tmp_path).status == 0
        flags = "-std=c99", "-Wall", "-Wextra", "-Werror"
        subprocess.run(["cc", *flags, *tmp_path.glob("*.c"), "-o", tmp_path / "a"], check=True)
        return int(subprocess.check_output([tmp_path / "a"]).split()[2])

    assert braking_range_mm("truck") > braking_range_mm("car") > 0


def test_a_file_of_the_users_own_is_not_replaced(cli, tmp_path):
    (tmp_path / "driver.c").write_text("mine")
    status, _, err = cli("export", "c", "--out", tmp_path)
    assert status == 2 and "driver.c: is not from an export" in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
