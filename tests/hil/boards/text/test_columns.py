from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.device_messages import Status
from tests.hil.boards.text.text_rig import desk, gyro, sentence

RATES = [1.5, -2.25, 3.0]
NAMES = '["gx", "gy", "gz"]'


def lines(text):
    return [f"{line}\n" for line in ["", *text.split("\n")]]


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n", "\n\r"])
@pytest.mark.parametrize(
    "line",
    [
        "1.5,-2.25,3",
        "1.5, -2.25, 3.00,",
        "1.5;-2.25;3;",
        "1.5\t-2.25\t\t3\t",
        "   1.50   -2.25    3.00 ",
        "1.5 | -2.25 | 3",
        "+1.5e0,\t-225E-2,\t3.",
        '"1.5","-2.25","3"',
        "\ufeff1.5,\u22122.25,3\0",
        "\x1b[0;32m1.5,-2.25,3\x1b[0m",
        "gx:1.5,gy:-2.25,gz:3",
        "gx: 1.5 gy: -2.25 gz: 3 dps",
        "Gyro X = 1.5, Gyro Y = -2.25, Gyro Z = 3",
        "X: 1.5, Y: -2.25, Z: 3.00 rad/s",
        "\tX: 1.5 \tY: -2.25 \tZ: 3 rad/sec ",
        "x=1.5rad/s y=-2.25rad/s z=3rad/s",
        "(1.5, -2.25, 3.0)",
        "(1.5, -2.25, 3.0) rad/s",
        "[ 00001.50, -00002.25,  00003.00 ]",
        "1.5,-2.25,3,2026-01-01 12:00:00",
    ],
)
def test_lines_as_boards_print_them(line, end):
    assert gyro("csv", [1, 2, 3]).values(*[line + end] * 4) == [RATES] * 2


def test_a_prefix_may_be_the_tag_of_an_esp32s_log():
    log = "I (12) wifi: 4,5,6\n\x1b[0;32mI (1234) imu: 1.5,-2.25,3\x1b[0m"
    assert gyro("csv", [1, 2, 3], 'prefix = "imu", columns = 3').values(*lines(log)) == [RATES]


@given(st.lists(st.integers(0, 60), max_size=8))
def test_the_cuts_between_arrivals_do_not_matter(cuts):
    data = b"5,6,7\r\n1.5,-2.25,3\r\n10,20,30\r\n11,21,31\r\n12,22,3"
    board = gyro("csv", [1, 2, 3], board_keys="columns = 3")
    board.hear(b"\n0,0,0\n", b"0,0,0\n")
    edges = [0, *sorted(cuts), len(data)]
    found = board.values(*(data[a:b] for a, b in pairwise(edges)))
    assert found == [[5, 6, 7], RATES, [10, 20, 30], [11, 21, 31]]


def test_the_first_line_is_never_a_sample_though_it_looks_whole():
    board = gyro("csv", [1, 2, 3], board_keys="columns = 3")
    assert board.values("5,-2.25,3\n", "1.5,-2.25,3\n") == [RATES]


def test_a_line_cut_by_a_reset_is_not_joined_to_the_next():
    board = gyro("csv", [1, 2, 3], board_keys="columns = 3")
    board.hear("\n1.5,-2.25,3")
    board.wire.now_s += 2
    assert board.values("115200\n", "1.5,-2.25,3\n") == [RATES]


@pytest.mark.parametrize(
    "header", ["t,gz,gy,gx", "\ufeffT, GZ, GY, GX,", "# t,gz,gy,gx", "t [s],gz (dps),gy[dps],gx"]
)
def test_a_header_names_the_columns_even_as_the_first_line(header):
    board = gyro("csv", NAMES)
    assert board.values(f"{header}\n", "MPU6050 found at 0x68\n", "7,3,-2.25,1.5\n") == [RATES]
    assert board.shown == ["MPU6050 found at 0x68"]


def test_a_new_header_replaces_the_old():
    text = "gx,gy,gz\n1.5,-2.25,3\ngz,gy,gx\n3,-2.25,1.5\ngx,ay,az\n7,8,9"
    assert gyro("csv", NAMES).values(*lines(text)) == [RATES] * 2


def test_names_may_be_declared_or_be_labels():
    declared = gyro("csv", NAMES, board_keys='columns = ["gz", "gy", "gx"]')
    assert declared.values(*lines("3,-2.25,1.5")) == [RATES]
    text = "gz:3,gy:-2.25,gx:1.5\ntemp:21.0\ngx:1.5\tgy:-2.25\tgz:3"
    assert gyro("csv", NAMES).values(*lines(text)) == [RATES]


@pytest.mark.parametrize(
    "bad",
    ["1.5,-2.25,3", "-2.25,3,9", "1.5,-21.5,-2.25,3,9", "1.5,,3,9", "1_5,2,3,9", "1.5.1,2,3,9"],
)
def test_a_damaged_line_is_never_read(bad):
    good = "1.5,-2.25,3,9\n"
    assert gyro("csv", [1, 2, 3]).values("\n", good, good, *[bad + "\n"] * 3, good) == [RATES] * 2


def test_numbers_in_boot_text_do_not_fix_the_count_for_good():
    board = gyro("csv", [1, 2, 3])
    board.hear(*lines("7.0,8,9\n7.0,8,9"))
    assert board.values(*["1.5,-2.25,3,0.0\n"] * 40)[-5:] == [RATES] * 5


@pytest.mark.parametrize(
    "line", ["1,5;-2,25;3,0", "1,5\t-2,25\t3,0", "1,5 -2,25 3", "1,5, -2,25, 3"]
)
def test_decimal_commas_are_read_only_when_declared(line):
    undeclared = gyro("csv", [1, 2, 3])
    assert undeclared.values(*lines(f"{line}\n{line}\n{line}")) == []
    assert "decimal commas" in undeclared.problem
    declared = gyro("csv", [1, 2, 3], board_keys='decimal = ","')
    assert declared.values(*lines(f"{line}\n{line}")) == [RATES]


def test_whole_numbers_that_may_be_decimal_commas_need_a_word():
    text = lines("1,50,-2,25,3,00\n1,50,-2,25,3,00")
    unsure = gyro("csv", [1, 2, 3])
    assert unsure.values(*text) == [] and "decimal commas" in unsure.problem
    assert gyro("csv", [1, 2, 3], board_keys='decimal = "."').values(*text) == [[1, 50, -2]]


@pytest.mark.parametrize(
    ("word", "status"),
    [
        ("nan", "NO_SIGNAL"),
        ("-NaN", "NO_SIGNAL"),
        ("ovf", "SATURATED"),
        ("-inf", "SATURATED"),
        ("1e39", "SATURATED"),
    ],
)
def test_what_is_no_number_is_flagged(word, status):
    board = gyro("csv", [1, 2, 3], board_keys="columns = 3")
    [(_, found, fields)] = board.hear(f"\n1.5,{word},3\n")
    assert found == Status[status] and not fields[0].any()


@pytest.mark.parametrize(
    ("gyro_keys", "field_keys"),
    [
        ('from = [1, 2, 3], prefix = "G"', 'from = [1, 2, 3], prefix = "M,"'),
        ('from = [2, 3, 4], where = { 1 = "G" }', 'from = [2, 3, 4], where = { 1 = "m" }'),
    ],
)
def test_one_stream_feeds_two_devices(gyro_keys, field_keys):
    keys = f'read.gyro_1 = {{ {gyro_keys}, unit = "rad/s" }}\n'
    keys += f'read.magnetometer_1 = {{ {field_keys}, unit = "T" }}'
    board = desk("csv", "gyro_1 magnetometer_1", keys)
    found = board.hear(*lines("G,1.5,-2.25,3\nGPS,9.0,9,9\nM,4.0,5,6,21\n" * 2))
    assert [(name, fields[0].tolist()) for name, _, fields in found] == [
        ("gyro_1", RATES),
        ("magnetometer_1", [4, 5, 6]),
    ]


def test_a_checksum_in_the_manner_of_nmea_has_to_hold():
    board = gyro("csv", [1, 2, 3], 'prefix = "$IMU", columns = 3')
    good = sentence("IMU,1.5,-2.25,3")
    assert board.values("\n", good, good.replace("1.5", "1.6")) == [RATES]


@pytest.mark.parametrize(
    ("valid", "flags"), [("4", ["1", "0", "OK", "V"]), ("{ 4 = 0 }", ["0", "1", "0.0", "x"])]
)
def test_a_validity_column(valid, flags):
    board = gyro("csv", [1, 2, 3], f"valid = {valid}, columns = 4")
    found = board.hear("\n", *(f"1.5,2,3,{flag}\n" for flag in flags))
    assert [status for _, status, _ in found] == [Status.VALID, Status.NO_SIGNAL] * 2


@pytest.mark.parametrize(
    ("places", "line", "cause"),
    [
        ([1, 2, 5], "1.5,2,3", "has 3 columns, and column 5 is needed"),
        ([1, 2, 3], "1.5,2dps,3", "has no number in column 2, or one in dps, which is not its"),
        (NAMES, "1.5,2,3", "came with no header that names gx, gy, gz; reset the board"),
        (NAMES, "ax:1,ay:2,az:3", "has no column named gx"),
        (NAMES, "gx:1,gx:2,gy:3,gz:4", "has more than one column named gx"),
    ],
)
def test_lines_that_never_fit_are_quoted_with_the_reason(places, line, cause):
    board = gyro("csv", places)
    assert board.hear(*lines("boot v1.2 ok"), *[line + "\n"] * 30) == []
    assert board.problem.startswith(f'no line fits gyro_1: "{line}" {cause}')
    assert board.news[-1] == board.problem and len(board.news) <= 2
