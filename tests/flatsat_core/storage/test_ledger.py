from itertools import count
from zlib import crc32

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.storage import ledger as module
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import MediumError, MemoryMedium
from tests.flatsat_core.storage.failing_medium import CutMedium, FillingMedium, Killed, flip

CHANGES = [
    lambda d: d.update(a=1, b=[2.5, None]),
    lambda d: d.update({"line\nbreak": {"é": "\n"}}),
    lambda d: d.pop("a"),
    *(lambda d, n=n: d.update(b=n, a=-n) for n in range(8)),
    lambda d: d.clear(),
    lambda d: d.update(z=True),
]


def test_a_cut_at_any_octet_leaves_what_was_acknowledged(monkeypatch):
    monkeypatch.setattr(module, "_SLACK_OCTETS", 30)  # so that compaction is cut too
    for budget in count():
        medium, before, after = CutMedium(budget), {}, {}
        ledger = Ledger(medium, "x")
        try:
            for change in CHANGES:
                change(after)
                change(ledger)
                change(before)
        except Killed:
            ledger = Ledger(medium.kept, "x")
            found = list(ledger.items())
            assert found in (list(before.items()), list(after.items()))
            ledger["later"] = 1
            again = Ledger(medium.kept, "x")
            assert (list(again.items()), ledger.damaged, again.damaged) == (
                [*found, ("later", 1)],
                0,
                0,
            )
        else:
            break
    assert budget > 300


def test_damage_to_any_octet_costs_only_the_records_beside_it():
    written, whole = {str(n): n for n in range(6)}, MemoryMedium()
    ledger = Ledger(whole, "x")
    for key, value in written.items():
        ledger[key] = value
    for offset in range(whole.size("x") - 1):
        medium = MemoryMedium()
        medium.replace("x", whole.read("x"))
        flip(medium, "x", offset)
        evidence, ledger = medium.read("x"), Ledger(medium, "x")
        assert ledger.damaged and len(ledger) >= 4 and ledger.items() <= written.items()
        assert medium.read("damaged/x") == evidence
        assert (Ledger(medium, "x").damaged, Ledger(medium, "x")) == (0, ledger)
    flip(whole, "x", whole.size("x") - 1)
    assert Ledger(whole, "x") == written


@given(st.binary())
def test_it_opens_on_any_octets(junk):
    medium = MemoryMedium()
    medium.replace("x", junk)
    Ledger(medium, "x")["a"] = 1
    assert Ledger(medium, "x") == {"a": 1}


def test_a_newer_format_is_refused_untouched():
    medium, log = MemoryMedium(), b'%08x {"ledger":2}\nmore\n' % crc32(b'{"ledger":2}')
    medium.replace("x", log)
    with pytest.raises(MediumError, match="format 2"):
        Ledger(medium, "x")
    assert (medium.names(), medium.read("x")) == (["x"], log)


def test_a_change_that_fails_changes_nothing():
    medium = FillingMedium()
    ledger = Ledger(medium, "x")
    ledger["a"] = [1]
    ledger["a"].append(2)
    medium.full = True
    with pytest.raises(MediumError):
        ledger["a"] = 2
    medium.full = False
    with pytest.raises(TypeError):
        ledger.update(c=1, d=b"octets")
    ledger["b"] = 3
    assert ledger == Ledger(medium, "x") == {"a": [1], "b": 3}


def test_the_log_stays_bounded():
    medium = MemoryMedium()
    ledger = Ledger(medium, "x")
    for n in range(5000):
        ledger["count"] = n
    assert medium.size("x") < 17_000
    assert Ledger(medium, "x") == {"count": 4999}


def test_a_change_that_changes_nothing_is_not_written():
    ledger = Ledger(medium := MemoryMedium(), "a")
    ledger["key"] = [1]
    before = medium.read("a")
    ledger["key"] = [1]
    assert medium.read("a") == before
