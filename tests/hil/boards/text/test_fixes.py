"""SHIP is from the log of NOAA's ATOMIC cruise of 2020, and COLD_START from a u-blox NEO-6M."""

import math
from datetime import datetime

import numpy as np
import pynmea2
import pytest
from skyfield.api import wgs84

from flatsat_core.link.device_messages import Status
from tests.hil.boards.text.text_rig import desk, sentence

SHIP = """\
$GPHDT,72.14,T*35
$GPGGA,060000.00,1353.25162451,N,05445.30213512,W,2,06,1.2,2.9,M,-40.8,M,5.0,0138*76
$GPGLL,1353.25162451,N,05445.30213512,W,060000.00,A,D*7B
$GPVTG,70.52,T,87.27,M,10.17,N,18.83,K,D*29
$GPZDA,060000.00,08,02,2020,00,00*6A
$GPRMC,060000.00,A,1353.25162451,N,05445.30213512,W,10.17,70.52,080220,16.8,W,D*05
$GPGSA,M,3,05,06,09,13,17,19,,,,,,,2.5,1.2,2.3*3D
$GPGGA,060001.00,1353.25249041,N,05445.29943036,W,2,06,1.2,3.2,M,-40.8,M,6.0,0138*74
$GPVTG,71.49,T,88.25,M,9.86,N,18.27,K,D*11
$GPZDA,060001.00,08,02,2020,00,00*6B
$GPRMC,060001.00,A,1353.25249041,N,05445.29943036,W,9.87,71.49,080220,16.8,W,D*34
""".splitlines(True)
COLD_START = """\
$GPTXT,01,01,02,u-blox ag - www.u-blox.com*50
$GPRMC,,V,,,,,,,,,,N*53
$GPVTG,,,,,,,,,N*30
$GPGGA,,,,,,0,00,99.99,,,,,,*48
$GPGSV,1,1,00*79
""".splitlines(True)
UBX = b"\xb5\x62\x01\x07\x5c\x00" + bytes(range(92)) + b"\x24\x9a"


def hear(*pieces):
    return desk("nmea", "gnss").hear(*pieces, step_s=0.01)


def statuses(*pieces):
    return [Status(status).name for _, status, _ in hear(*pieces)]


def since_2000_s(*moment):
    return (datetime(*moment) - datetime(2000, 1, 1)).total_seconds()


def gga(time, quality=1, height=100.0):
    return sentence(f"GNGGA,{time},4330.0,S,17230.0,E,{quality},08,1.0,{height},M,11.0,M,,")


def rmc(time, date="311225", mode="A"):
    return sentence(f"GNRMC,{time},A,4330.0,S,17230.0,E,0.012,,{date},,,{mode}")


@pytest.mark.parametrize("without", [(), ("RMC",), ("VTG", "ZDA")])
def test_a_ships_fix_is_where_pynmea2_and_skyfield_put_it(without):
    first, (_, status, fix) = hear(*(line for line in SHIP if line[3:6] not in without))
    assert (first[1], status) == (Status.ACQUIRING, Status.VALID)
    where, how = pynmea2.parse(SHIP[7]), pynmea2.parse(SHIP[10])
    height_m = where.altitude + float(where.geo_sep)

    def place(north_deg=0.0, east_deg=0.0, up_m=0.0):
        at = wgs84.latlon(where.latitude + north_deg, where.longitude + east_deg, height_m + up_m)
        return at.itrs_xyz.m

    assert fix["position_m"] == pytest.approx(place(), abs=1e-3)
    steps = [place(1e-5) - place(), place(0, 1e-5) - place(), place(0, 0, 1) - place()]
    north, east, up = (step @ fix["velocity_m_s"] / np.linalg.norm(step) for step in steps)
    assert math.hypot(north, east) == pytest.approx(how.spd_over_grnd * 1852 / 3600, abs=0.005)
    assert math.degrees(math.atan2(east, north)) == pytest.approx(how.true_course, abs=1e-3)
    assert up == pytest.approx(3.2 - 2.9, abs=1e-4)
    assert fix["time_s"] == since_2000_s(2020, 2, 8, 6, 0, 1)


def test_a_receiver_without_a_fix_is_present_and_has_no_signal():
    board = desk("nmea", "gnss")
    assert {status for _, status, _ in board.hear(*COLD_START)} == {Status.NO_SIGNAL}
    assert board.board.condition().present


@pytest.mark.parametrize(
    "epoch", [[gga("120000", 0), rmc("120000")], [gga("120000", 6)], [rmc("120000", mode="E")]]
)
def test_dead_reckoning_is_no_fix(epoch):
    assert statuses(*epoch) == ["NO_SIGNAL"]


def test_gns_serves_for_gga_and_its_sequels_do_no_harm():
    def epoch(time):
        combined = f"GNGNS,{time},4330.0,S,17230.0,E,NR,13,0.9,100.0,11.0,,"
        return sentence(combined), sentence(f"GPGNS,{time},,,,,,8,,,,1.0,23"), rmc(time)

    _, (_, _, fix) = hear(*epoch("014035.00"), *epoch("014036.00"))
    assert fix["position_m"] == pytest.approx(wgs84.latlon(-43.5, 172.5, 111).itrs_xyz.m, abs=1e-3)
    assert not fix["velocity_m_s"].any()


def test_binary_messages_between_sentences_do_no_harm():
    plain, mixed = hear(*SHIP), hear(*(UBX + line.encode() + UBX for line in SHIP))
    assert len(plain) == 2 and mixed == plain


def test_midnight_passes_before_the_next_date_is_heard():
    vtg, zda = sentence("GPVTG,90.0,T,,M,1.0,N,,K,A"), sentence("GPZDA,235958,31,12,2025,00,00")
    found = hear(gga("235958"), vtg, zda, gga("235959"), vtg, gga("000000"), vtg)
    midnight_s = since_2000_s(2026, 1, 1)
    assert [fix["time_s"] for _, _, fix in found[1:]] == [midnight_s - 1, midnight_s]


def test_a_vtg_that_leads_its_burst_goes_with_that_burst():
    board = desk("nmea", "gnss")
    board.hear(sentence("GPZDA,120000,01,01,2026,00,00") + gga("120000"))
    bursts = [sentence(f"GPVTG,0,T,,M,,N,{3.6 * s},K,A") + gga(f"12000{s}") for s in (1, 2, 3)]
    found = board.hear(*bursts, step_s=1.0)[1:]
    assert [np.linalg.norm(fix["velocity_m_s"]) for _, _, fix in found] == pytest.approx([2, 3])


def test_a_leap_second_gives_no_time_twice_and_no_false_climb():
    epochs = [(t, "311216") for t in ("235958", "235959", "235960")]
    epochs += [(t, "010117") for t in ("000000", "000001")]
    found = hear(*(gga(t, height=100 + i) + rmc(t, date) for i, (t, date) in enumerate(epochs)))
    fixes = [fix for _, status, fix in found if status == Status.VALID]
    assert [fix["time_s"] - since_2000_s(2017, 1, 1) for fix in fixes] == [-1, 1]
    assert [np.linalg.norm(fix["velocity_m_s"]) for fix in fixes] == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (gga, "comes with no speed and course; turn on RMC"),
        (rmc, "comes with no height; turn on GGA or GNS"),
        (lambda time: gga(time)[:-5] + "\n", "has no checksum"),
        (lambda time: gga(time).replace("4330", "4331"), "fails its checksum"),
        (lambda time: rmc(time, date="320125"), "is not laid out as RMC is"),
        (lambda time: sentence("GPGSV,1,1,00"), "turn on GGA and RMC"),
        (lambda time: UBX, "only binary UBX is heard"),
        (lambda time: bytes(range(120, 256, 3)), "baud rate is probably wrong"),
    ],
)
def test_a_stream_that_makes_no_fix_is_explained(line, cause):
    board = desk("nmea", "gnss")
    assert board.hear(*(line(f"12000{second}") for second in range(6)), step_s=1.0) == []
    assert cause in board.problem
