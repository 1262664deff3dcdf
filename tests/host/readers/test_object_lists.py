"""Radars that send a header, and then each object in several messages."""

import numpy as np
import pytest

from host.readers.samples import as_dbc, assert_holds, frame, read, refusal, save

NAN = np.nan
HEAD, OBJECT, KIND, QUALITY, STATE = range(1, 6)
MAP = """
[objects]
count = "HEAD.Count"
id = "OBJ.Id"
range_m = "OBJ.Dist"
class = "KIND.Class"
valid = "QUALITY.Exists"
failed = "STATE.Failed"
optional = true
"""


def database(tmp_path, id_name="Id"):
    messages = {
        HEAD: ("HEAD", [("Count", "", 1)]),
        OBJECT: ("OBJ", [("Id", "", 1), ("Dist", "m", 1)]),
        KIND: ("KIND", [(id_name, "", 1), ("Class", "", 1)]),
        QUALITY: ("QUALITY", [("Id", "", 1), ("Exists", "", 1)]),
        STATE: ("STATE", [("Failed", "", 1)]),
    }
    return save(tmp_path / "radar.dbc", as_dbc(messages))


def log(*reports):
    return "".join(
        frame(cycle / 10 + number / 1000, *each)
        for cycle, report in enumerate(reports)
        for number, each in enumerate(report)
    )


@pytest.mark.parametrize("id_name", ["Id", "Ext_ObjectID"])
def test_other_messages_are_joined_by_the_objects_id(tmp_path, id_name):
    objects = [(HEAD, 2), (OBJECT, 4, 30), (OBJECT, 7, 60)]
    text = log(
        [*objects, (QUALITY, 4, 1), (QUALITY, 7, 1), (KIND, 7, 1), (KIND, 4, 2)],
        [*objects, (QUALITY, 4, 1), (QUALITY, 7, 1), (KIND, 7, 1)],
        [*objects, (QUALITY, 4, 0), (QUALITY, 7, 1), (KIND, 4, 2), (KIND, 7, 1)],
    )
    run = read(tmp_path, text, MAP, dbc=database(tmp_path, id_name))
    assert_holds(run, {"time_s": [0.006, 0.105, 0.206], "obj1_id": [4, 4, 7]})
    assert_holds(run, {"obj1_class": [2, NAN, 1], "obj2_class": [1, 1, NAN]})


def test_a_message_with_no_id_is_joined_by_its_order_if_none_is_missing(tmp_path):
    objects = [(HEAD, 2), (OBJECT, 7, 60), (OBJECT, 4, 30)]
    text = log([*objects, (KIND, 0, 1), (KIND, 0, 2)], [*objects, (KIND, 0, 2)])
    run = read(tmp_path, text, MAP, dbc=database(tmp_path, "Spare"))
    assert_holds(run, {"obj1_class": [2, NAN], "obj2_class": [1, NAN]})


def test_a_list_that_lacks_a_frame_or_whose_sensor_has_failed_is_no_report(tmp_path):
    whole = [(HEAD, 1), (OBJECT, 4, 30)]
    text = log(whole, whole[:1], whole, whole[1:], [(STATE, 1), (HEAD, 0)], [(STATE, 0), (HEAD, 0)])
    run = read(tmp_path, text, MAP, dbc=database(tmp_path))
    assert_holds(run, {"time_s": [0.001, 0.201, 0.501], "obj1_range_m": [30, 30, NAN]})
    assert "incomplete object lists left out: 2" in run.notes
    assert "object lists left out while 'STATE.Failed' was set: 1" in run.notes


def test_headers_alone_show_a_clear_road_only_if_they_say_so(tmp_path):
    run = read(tmp_path, log([(HEAD, 0)], [(HEAD, 0)]), MAP, dbc=database(tmp_path))
    assert_holds(run, {"sensor_frame": [0, 1], "obj1_range_m": [NAN, NAN]})
    assert "incomplete" in refusal(tmp_path, log([(HEAD, 3)]), MAP, dbc=database(tmp_path))
    assert "HEAD.Count" in refusal(tmp_path, log([(OBJECT, 4, 30)]), MAP, dbc=database(tmp_path))
