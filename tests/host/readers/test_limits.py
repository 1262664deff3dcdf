import gzip
import json

import pytest

from brakeguard import readers
from brakeguard.readers import formats, limits, recording
from host.readers.samples import as_text, refusal, save, stop

TEXT = as_text(stop())


@pytest.mark.parametrize(
    "rows", ["0,1\n31536000,1\n", "2023-01-01T00:00:00,1\n2024-01-01T00:00:00,1\n"]
)
def test_two_rows_a_year_apart(tmp_path, rows):
    assert "spans 8760 hours, over the limit of 100" in refusal(
        tmp_path, "time_s,speed_kmh\n" + rows
    )


def test_a_file_that_unpacks_to_a_thousand_times_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "_ALWAYS_UNPACKED_BYTES", 1 << 20)
    packed = gzip.compress(b"time_s,speed_kmh\n" + b"0,1\n" * 5_000_000)
    assert "limit of 400 times its size" in refusal(tmp_path, packed)


def test_an_endless_line(tmp_path):
    assert "a line is over the limit of 1 MiB" in refusal(tmp_path, TEXT + "1," * 600_000)


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [
        (formats, "MAX_BYTES", "GiB for a file"),
        (limits, "MAX_BYTES", "unpacks to more than"),
        (recording, "MAX_CHANNELS", "5 channels are over the limit"),
        (readers, "MAX_VALUES", "over the limit of 4 values"),
    ],
)
def test_each_limit_holds(tmp_path, monkeypatch, module, limit, message):
    monkeypatch.setattr(module, limit, 4)
    assert message in refusal(tmp_path, TEXT, name="run.csv.gz")


def test_one_unreadable_file_in_a_folder_stops_no_other(tmp_path, cli):
    save(tmp_path / "bad.csv", "")
    save(tmp_path / "good.csv", TEXT)
    outcome = cli("replay", tmp_path, "--json", "--jobs", 1)
    assert outcome.status == 2
    assert "bad.csv: the file is empty" in outcome.err
    assert [result["name"] for result in json.loads(outcome.out)["results"]] == ["good"]
