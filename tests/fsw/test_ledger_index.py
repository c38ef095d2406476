import pytest

from flatsat_core.storage.medium import MediumError, MemoryMedium
from fsw.ledger_index import LedgerIndex
from tests.fsw.services.request_checks import DiaryRig


def test_a_ledger_that_is_gone_is_reported_once_and_nameless_files_are_not_deleted():
    rig = DiaryRig(boot=True)
    rig.flight.apps["files"].store.write("picture", b"precious")
    medium = rig.computer.medium
    medium.delete("ledgers/files")
    medium.replace("ledgers/parameters", b"")
    for _ in range(2):
        rig.reset()
        rig.run(0.1)
    told = [event.split(" are ")[0] for event in rig.stored_events("") if "damaged" in event]
    assert sorted(told) == [
        "1 files lost their names, and",
        "1 records of ledgers/files",
        "1 records of ledgers/parameters",
    ]
    assert [medium.read(name) for name in medium.names("damaged/files")] == [b"precious"]


def test_another_vehicles_state_is_refused_until_its_index_is_deleted():
    LedgerIndex(medium := MemoryMedium(), "one").open("app")["key"] = 1
    with pytest.raises(MediumError, match="of the vehicle one, not two"):
        LedgerIndex(medium, "two")
    medium.delete("index")
    assert LedgerIndex(medium, "two").open("app") == {"key": 1}
