import pytest

from flatsat_core.link.pus import FailureCode, unpack_tc, unpack_tm
from flatsat_core.link.pus_reports import Answer
from fsw.services.files import Files
from tests.fsw.computer_rig import Rig


@pytest.fixture
def rig():
    rig = Rig()
    store(rig).write("d/a.bin", b"abc")
    return rig


def store(rig):
    return rig.flight.app(Files).store


def failure(rig, command, **arguments):
    report = rig.verifications(rig.send(f"files.{command}", **arguments))[-1]
    return None if report.ok else (report.code, report.reason)


COPYING = {"source_repository": "d", "source_name": "a", "target_name": "b", "operation": 258}


@pytest.mark.parametrize(
    ("command", "arguments", "subtype", "data"),
    [
        ("create", {"name": "f", "max_size": 256, "locked": True}, 1, b"\1/\1f\0\0\1\0\1"),
        ("delete", {"repository": "d", "name": "f"}, 2, b"\1d\1f"),
        ("report_attributes", {"name": "f"}, 3, b"\1/\1f"),
        ("lock", {"name": "f"}, 5, b"\1/\1f"),
        ("unlock", {"name": "f"}, 6, b"\1/\1f"),
        ("find", {"pattern": "*x"}, 7, b"\1/\2*x"),
        ("create_directory", {"name": "e"}, 9, b"\1/\1e"),
        ("delete_directory", {"name": "e"}, 10, b"\1/\1e"),
        ("rename_directory", {"old_name": "d", "new_name": "e"}, 11, b"\1/\1d\1e"),
        ("report_summary", {}, 12, b"\1/"),
        ("copy", COPYING, 14, b"\1\2\1d\1a\1/\1b"),
        ("move", COPYING, 15, b"\1\2\1d\1a\1/\1b"),
    ],
)
def test_requests_have_the_standard_s_layouts(rig, command, arguments, subtype, data):
    request = unpack_tc(rig.packet(f"files.{command}", **arguments))
    assert (request.service, request.subtype, request.data) == (23, subtype, data)


def test_reports_have_the_standard_s_layouts(rig):
    store(rig).make_directory("d/e")
    rig.send("files.report_attributes", repository="d", name="a.bin")
    rig.send("files.find", pattern="*.bin")
    rig.send("files.report_summary", repository="d")
    packets = [unpack_tm(packet) for packet in rig.downlink if packet[0] & 0x08]
    assert [(p.subtype, p.data) for p in packets if p.service == 23] == [
        (4, b"\1d\5a.bin\0\0\0\3\0"),
        (8, b"\1/\5*.bin\0\1\7d/a.bin"),
        (13, b"\1d\0\2\1\5a.bin\0\1e"),
    ]


def test_files_are_managed_by_command_and_outlive_a_reset(rig):
    in_d = {"source_repository": "d", "source_name": "a.bin"}
    for command, arguments in [
        ("create_directory", {"name": "e"}),
        ("create_directory", {"name": "gone"}),
        ("copy", in_d | {"target_repository": "e", "target_name": "copy.bin"}),
        ("move", in_d | {"target_name": "moved.bin"}),
        ("rename_directory", {"old_name": "e", "new_name": "f"}),
        ("create", {"repository": "/d", "name": "new", "locked": True}),
        ("unlock", {"repository": "d", "name": "new"}),
        ("delete", {"repository": "d", "name": "new"}),
        ("delete_directory", {"name": "gone"}),
        ("lock", {"name": "moved.bin"}),
    ]:
        assert failure(rig, command, **arguments) is None
    rig.reset()
    assert store(rig).listing() == {"d": False, "f": False, "moved.bin": True}
    assert [store(rig).read(path) for path in store(rig).find()] == [b"abc", b"abc"]
    assert (rig.read("files.entries"), rig.read("files.free")) == (4, 256 * 2**20 - 6)
    locked = FailureCode.WRONG_STATE, "moved.bin: the file is locked"
    assert failure(rig, "delete", name="moved.bin") == locked


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ({"repository": "..", "name": "boot"}, FailureCode.BAD_ARGUMENT),
        ({"name": "../ledgers/boot"}, FailureCode.BAD_ARGUMENT),
        ({"name": ".."}, FailureCode.BAD_ARGUMENT),
        ({"name": "*"}, FailureCode.BAD_ARGUMENT),
        ({"name": ""}, FailureCode.BAD_ARGUMENT),
        ({"repository": "/ledgers", "name": "boot"}, FailureCode.NOT_FOUND),
        ({"repository": "d/a.bin", "name": "x"}, FailureCode.NOT_FOUND),
    ],
)
@pytest.mark.parametrize("command", ["create", "delete", "report_attributes"])
def test_no_request_reaches_outside_the_store(rig, command, arguments, code):
    assert failure(rig, command, **arguments)[0] == code
    assert store(rig).find() == ["d/a.bin"]


def test_a_long_list_comes_in_several_reports_and_an_empty_one_in_one(rig):
    paths = [f"many/{n:02}" for n in range(40)]
    for path in paths:
        store(rig).write(path, b"")
    rig.send("files.find", repository="many")
    rig.send("files.find", pattern="nothing")
    found = [answer.rows[0]["paths"] for _, answer in rig.reports(Answer)]
    assert [len(part) for part in found] == [16, 16, 8, 0]
    assert [path for part in found for path in part] == paths
