import asyncio
import random
from itertools import groupby

import pytest

from flatsat_core.errors import InputError
from flatsat_core.mission.calibration import Calibration
from flatsat_core.mission.dictionary import Dictionary, StructureDef, TelemetryDef
from flatsat_core.mission.fields import Field, Kind
from ground.alarms import MAX_ALARMS, AlarmBook
from ground.events import EventRecord
from ground.limits import LimitWatch
from ground.telemetry import TelemetryTable
from tests.ground.archive.archive_rig import ArchiveRig
from tests.ground.ground_rig import Bell


def watch(calibration=None, limits=(10, 20)):
    level = TelemetryDef(1, Field("level", Kind.U8, "V", calibration=calibration), limits)
    dictionary = Dictionary(1, telemetry=[level], structures=[StructureDef(1, "all", (level,), 1)])
    book = AlarmBook(lambda: 1000.0)
    table = TelemetryTable(dictionary, float, LimitWatch(dictionary, book))
    return book, lambda t_s, counts: table.add_report(t_s, bytes([0, 1, counts]))


@pytest.mark.parametrize("seed", range(20))
def test_live_then_stored_telemetry_gives_what_it_would_in_order(seed):
    draw = random.Random(seed)
    values = [v for _ in range(8) for v in [draw.choice((15, 15, 25))] * draw.randint(1, 12)]
    values[draw.randrange(len(values))] = 25
    first, second = sorted(draw.sample(range(len(values)), 2))
    book, take = watch()
    for t_s in [*range(first), *range(second, len(values)), *range(first, second)]:
        take(t_s, values[t_s])
    excursions = sum(value == 25 for value, _ in groupby(values))
    assert [(a.count, a.t_s) for a in book] == [(excursions, values.index(25))]
    for alarm in book:
        ended_s = len(values) - values[::-1].index(25)
        assert alarm.cleared_s == (None if values[-1] == 25 else ended_s)


def test_an_acknowledged_excursion_is_not_raised_again_but_the_next_is():
    book, take = watch()
    take(100, 25)
    book.acknowledge([1], "alice")
    for t_s, counts in (90, 15), (95, 25), (101, 26), (102, 15), (103, 3):
        take(t_s, counts)
    assert [(a.t_s, a.cleared_s, a.open) for a in book] == [(95, 102, False), (103, None, True)]
    assert [a.text for a in book] == [
        "level is 25 V, above its limit of 20 V",
        "level is 3 V, below its limit of 10 V",
    ]


@pytest.mark.parametrize("slope", [0.37, -0.37])
def test_each_count_of_a_calibrated_reading_is_judged_by_its_value(slope):
    calibration = Calibration.for_readings((15 - 100 * slope, slope), 0, 255)
    for counts in range(256):
        book, take = watch(calibration)
        take(0, counts)
        assert len(book) == (not 10 <= calibration.value(counts) <= 20)


def test_events_fold_by_their_names_and_the_book_is_bounded():
    book = AlarmBook(float)

    def event(unit, amps=1.0, severity="high"):
        book.take_event(EventRecord(0, "failed", severity, "", {"unit": unit, "a": amps}, 0))

    event("a"), event("a", 2.0), event("b"), event("c", severity="low")
    assert [alarm.count for alarm in book] == [2, 1]
    with pytest.raises(InputError, match="no alarm 7"):
        book.acknowledge([2, 7], "bob")
    assert len(book.acknowledge([2], "alice")) == 1 and not book.acknowledge([2], "bob")
    for number in range(MAX_ALARMS - 1):
        event(f"unit_{number}")
    assert (len(book), book.dropped, next(iter(book)).id) == (MAX_ALARMS, 1, 1)


def test_a_silent_pass_and_another_dictionary_raise_alarms(tmp_path):
    class Chime(Bell):
        pass

    silent = ArchiveRig(tmp_path / "silent", duration_s=900)
    silent.powered = False
    other = ArchiveRig(tmp_path / "other", ground_dictionary=silent.dictionary, apps=[Chime])
    for rig, duration_s, source in (silent, 850, "link.silent"), (other, 40, "dictionary.mismatch"):

        async def steps(rig=rig, duration_s=duration_s):
            rig.start()
            await asyncio.sleep(duration_s)

        rig.fly(steps)
        assert {alarm.source for alarm in rig.archive.alarms()} == {source}
