import json

import pytest

from flatsat_core.link.device_messages import Status
from tests.hil.boards.text.text_rig import gyro

RATES = [1.5, -2.25, 3.0]
NESTED = {"id": "a", "imu": {"gyro": dict(zip("xyz", RATES, strict=True)), "all": [[0], RATES]}}


@pytest.mark.parametrize(
    ("places", "document"),
    [
        ('["imu.gyro.x", "imu.gyro.y", "imu.gyro.z"]', NESTED),
        ('"imu.gyro"', NESTED),
        ('"IMU.all[1]"', NESTED),
        ('["imu.all.1.0", "imu.all[1][1]", "imu.gyro.z"]', NESTED),
        ('["g.x", "g.y", "g.z"]', {"g.x": "1.5", "g.y": " -2.25", "g.z": 3, "note": "{nan ["}),
        ('["[1]", "[2]", "[3]"]', [7, *RATES]),
        ('"g"', [{"g": RATES}, {"temperature": 21}]),
    ],
)
@pytest.mark.parametrize("indent", [None, 2, "\t"])
@pytest.mark.parametrize("stream", [True, False])
def test_paths_in_plain_and_pretty_json(places, document, indent, stream):
    text = json.dumps(document, indent=indent) + "\r\n" * stream
    assert gyro("json", places, stream=stream).values("\n", text, text) == [RATES] * 2


def test_a_dict_as_python_prints_it():
    board = gyro("json", '"g"', 'valid = "ok", where.id = "(True)"', stream=False)
    assert board.values(str({"id": "(True)", "g": tuple(RATES), "ok": True, "t": None})) == [RATES]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_payload_may_hold_several_lines(encoding):
    board = gyro("json", '"g"', stream=False)
    assert board.values('{"g":[0,0,1]}') == [[0, 0, 1]]
    payload = '{"g":[1,2,3]}\r\n{"g":[4,5,6]}'.encode(encoding)
    assert board.values(payload) == [[1, 2, 3], [4, 5, 6]]


def test_a_document_cut_short_does_not_spoil_the_next():
    cut, good = '{\n  "g": [\n    9,\n', '{"g": [1.5, -2.25, 3]}\n'
    assert gyro("json", '"g"').values("\n", cut, good, '{"g": [9, 9,\n', good) == [RATES] * 2


@pytest.mark.parametrize(
    ("word", "status"),
    [
        ("null", 1),
        ("NaN", 1),
        ("nan", 1),
        ('"nan"', 1),
        ("ovf", 5),
        ("-Infinity", 5),
        ("9" * 5000, 5),
    ],
    ids=lambda value: str(value)[:9],
)
def test_what_is_no_number_is_flagged(word, status):
    [(_, found, _)] = gyro("json", '"g"', stream=False).hear(f'{{"g": [1, {word}, 3]}}')
    assert found == Status(status)


def test_a_filter_and_a_flag():
    board = gyro("json", '"g"', 'where = { id = "b" }, valid = "ok"', stream=False)
    texts = [json.dumps({"id": i, "ok": ok, "g": RATES}) for i in "ab" for ok in (True, False)]
    assert [status for _, status, _ in board.hear(*texts)] == [Status.VALID, Status.NO_SIGNAL]


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        ('{"g": [1, 2, 3', "is not valid JSON"),
        ("{g: [1, 2, 3]}", "is not valid JSON: expecting property name enclosed in double"),
        ('{"gyro": [1, 2, 3]}', "has no key g"),
        ('{"g": [1, 2, 3, 4]}', "has in g neither 3 items nor the keys x, y, z"),
        ('{"g": [1, true, 3]}', "has no number in g"),
        ('{"g": ["1,5", 2, 3]}', "decimal commas"),
        ('{"g": [1, 2, 3], "g": [4, 5, 6]}', "has a key twice"),
        ("1,2,3", "is not a JSON object"),
        ("[" * 8000 + "]" * 8000, "is nested more than 32 deep"),
        (" " * 20_000 + "1", "longer than the limit of 16,384 bytes"),
        ("1" * 200_000, "longer than the limit of 16,384 bytes"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_is_explained(payload, cause):
    board = gyro("json", '"g"', stream=False)
    assert board.hear(payload) == [] and cause in board.problem
    assert len(board.problem) < 250
