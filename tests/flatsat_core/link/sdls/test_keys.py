import pytest

from flatsat_core.errors import InputError
from flatsat_core.link.sdls.key_ring import KeyRing
from flatsat_core.link.sdls.keys import Keys, load_keys
from flatsat_core.mission.schema.link import Security
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import MemoryMedium
from tests.flatsat_core.link.ends import FIRST, MASTER, SECOND, some_keys

A, B = MASTER.hex(), FIRST.hex()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_key_file_as_people_save_it(tmp_path, encoding):
    path = tmp_path / "keys"
    path.write_bytes(f'# clés\r\nMaster = "{A.upper()}"\r\n\r\n 07: 0x{B} # é\r\n'.encode(encoding))
    keys = load_keys(Security(key_file=str(path)))
    assert (keys.master, keys.preloaded) == (MASTER, {7: FIRST})
    assert repr(keys) == f"Keys(run={keys.run!r})"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (A, r"\$KEYS:1: expected `master`"),
        (f"1={A};2={B[:-1]}", "64 hexadecimal digits"),
        (f"{A}=1", "64 hexadecimal digits"),
        (f"1={A}\n1={B}", ":2: key 1 is given twice"),
        (f"master={A},1={A}", "the same as an earlier one"),
        (f"0={A}", "must be 1 to 65534"),
        (f"master={A}", "no numbered key"),
        (";".join(f"{n}={n:064x}" for n in range(1, 258)), "at most 256"),
    ],
    ids=range(8),
)
def test_bad_keys_are_refused_without_being_quoted(monkeypatch, text, message):
    monkeypatch.setenv("KEYS", text)
    with pytest.raises(InputError, match=message) as refusal:
        load_keys(Security(key_variable="KEYS"))
    assert A[:12] not in str(refusal.value)
    assert B[:12] not in str(refusal.value)


@pytest.mark.parametrize("key", ["key_file", "key_variable"])
def test_a_key_in_place_of_a_name_is_not_quoted(key):
    with pytest.raises(InputError, match="not a key") as refusal:
        load_keys(Security(**{key: A}))
    assert A[:12] not in str(refusal.value)


def test_without_a_source_each_run_has_its_own():
    assert load_keys(Security()).preloaded != load_keys(Security()).preloaded


def test_changes_outlive_a_reset_and_no_key_is_stored_in_clear():
    medium = MemoryMedium()
    ring = KeyRing(some_keys(), Ledger(medium, "link"))
    number, wrapped = ring.generate()
    ring.load(number, wrapped)
    ring.activate(number)
    ring.erase(1)
    ring = KeyRing(some_keys(), Ledger(medium, "link"))
    assert (sorted(ring.held), ring.active) == ([2, 3], 3)
    assert not any(key.hex().encode() in medium.read("link") for key in (MASTER, FIRST, SECOND))
    for change, message in (
        (lambda: ring.erase(3), "in use"),
        (lambda: ring.activate(1), "no key 1"),
        (lambda: ring.load(2, wrapped), "another key has the number"),
        (lambda: ring.load(9, wrapped), "loaded before"),
        (lambda: ring.load(9, wrapped[::-1]), "not a key wrapped"),
        (lambda: ring.load(9, b""), "not a key wrapped"),
    ):
        with pytest.raises(InputError, match=message):
            change()
    other = KeyRing(Keys(bytes(32), {1: b"k" * 32}), Ledger(medium, "link"))
    assert (list(other.held), other.active) == ([1], 1)
