import struct
import subprocess
import sys
import time
from zlib import crc32

import numpy as np
import pytest

from flatsat_core.errors import InputError
from flatsat_core.link.pus_reports import EventReport
from flatsat_core.storage.medium import FolderMedium, MediumError, MemoryMedium
from fsw import topics
from fsw.app import App, MemoryTable, Rejected
from fsw.memory_areas import Area
from tests.fsw.computer_rig import Rig
from tests.fsw.drivers.driver_rig import Vehicle
from tests.fsw.services.test_memory import area, load, read
from tests.hil.devices.device_rig import sheet


def rising(table, mission):
    if not (np.diff(table) > 0).all():
        raise Rejected("the curve must rise")


class Kiln(App):
    curve_c = MemoryTable(np.array([20, 200, 900], np.float32), kept=True, check=rising)
    counts = MemoryTable(lambda mission: np.zeros((len(mission.thermal), 2), ">u2"))


def test_the_ground_patches_the_array_that_an_app_holds():
    rig = Rig(Kiln)
    curve_c = rig.computer.apps["kiln"].curve_c
    assert not load(rig, "kiln.curve_c", area(4, struct.pack("<f", 300)))
    assert curve_c.tolist() == [20, 300, 900]
    assert load(rig, "kiln.curve_c", area(4, struct.pack("<f", 1000))) == "the curve must rise"
    assert "multiples of 4" in load(rig, "kiln.curve_c", area(2, bytes(2)))
    assert curve_c.tolist() == [20, 300, 900]
    assert Rig(Kiln).computer.apps["kiln"].curve_c.tolist() == [20, 200, 900]


def test_the_ground_reads_what_an_app_writes_and_only_a_kept_table_outlives_a_reset():
    rig = Rig(Kiln)
    rig.computer.apps["kiln"].counts[1, 0] = 0x0102
    assert read(rig, "kiln.counts", 0, 8) == bytes.fromhex("0000 0000 0201 0000")
    load(rig, "kiln.curve_c", area(0, struct.pack("<f", 25)))
    rig.reset()
    kiln = rig.computer.apps["kiln"]
    assert kiln.curve_c[0] == 25 and not kiln.counts.any()


def kept(content, kind="<f4"):
    return (
        b"FSMA\x01"
        + struct.pack(">II", crc32(b'[["", "%b"]]' % kind.encode()), crc32(content))
        + content
    )


RISING = np.float32([1, 2, 3]).tobytes()


@pytest.mark.parametrize(
    ("stored", "reason"),
    [
        (kept(bytes(8)), "it has 8 octets, not 12"),
        (kept(bytes(12)), "the curve must rise"),
        (kept(RISING, "<i4"), "its elements were of another type"),
        (kept(RISING)[:-1] + b"\x41", "it is damaged"),
        (b"FSMA\x02" + bytes(12), "its format is not known"),
    ],
)
def test_a_kept_table_that_no_longer_fits_gives_way_to_its_default(stored, reason):
    medium = MemoryMedium()
    medium.replace("memories/kiln.curve_c", stored)
    rig = Rig(Kiln, medium=medium)
    assert rig.computer.apps["kiln"].curve_c.tolist() == [20, 200, 900]
    events = [event.values for _, event in rig.reports(EventReport)]
    rig.send("storage.retrieve", store="events")
    events += [event.values for _, event in rig.reports(EventReport)]
    assert {"memory": "kiln.curve_c", "reason": reason} in events


def test_a_table_that_is_no_array_is_named():
    class Wrong(App):
        table = MemoryTable([1, 2])

    with pytest.raises(InputError, match=r"Wrong\.table: a table's default must be a NumPy array"):
        Rig(Wrong)


def test_a_load_that_the_medium_fails_changes_nothing():
    class Full(MemoryMedium):
        def replace(self, name, data):
            raise MediumError("full")

    memory = Area("m", memoryview(bytearray(4)), medium=Full())
    with pytest.raises(MediumError):
        memory.load([(0, b"abcd")])
    assert bytes(memory.octets) == bytes(4)


def test_a_patched_limit_derates_a_wheel():
    vehicle = Vehicle({"wheel": sheet("wheel")})
    actuators = vehicle.flight.apps["actuators"]
    limits = type(actuators).limits.area(actuators)
    for beyond in (0.06, -0.01, np.nan):
        with pytest.raises(Rejected, match=r"wheel must be from 0 to 0\.05"):
            limits.load([(0, struct.pack("<d", beyond))])
    limits.load([(0, struct.pack("<d", 0.01))])
    vehicle.table(topics.WHEEL_DEMANDS)[0] = (1.0,)
    vehicle.run(1)
    assert vehicle.truth["wheel_demand_n_m"][0] == pytest.approx(0.01)


LOADER = """
import itertools, pathlib, sys
from flatsat_core.storage.medium import FolderMedium
from fsw.memory_areas import Area
memory = Area("m", memoryview(bytearray(1 << 20)), medium=FolderMedium(pathlib.Path(sys.argv[1])))
for n in itertools.count():
    mark = bytes([n % 255 + 1]) * 8
    memory.load([(0, mark), ((1 << 20) - 8, mark)])
    if not n:
        print(flush=True)
"""


@pytest.mark.slow
def test_a_load_is_whole_or_absent_after_a_kill(tmp_path):
    for delay_s in (0.003, 0.011, 0.029, 0.047):
        command = [sys.executable, "-c", LOADER, tmp_path]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as loader:
            assert loader.stdout.readline()
            time.sleep(delay_s)
            loader.kill()
        with FolderMedium(tmp_path) as medium:
            memory = Area("m", memoryview(bytearray(1 << 20)), medium=medium)
        assert not memory.discarded
        assert memory.octets[:8] == memory.octets[-8:] != bytes(8)
