"""What comes from a ground apart is input."""

import json
from dataclasses import asdict

import pytest

from flatsat.apart.accounts import pack_news, with_news
from flatsat.ground_work import Account
from flatsat.results import CommandEntry, EventEntry
from flatsat_core.link.peer_messages import PeerType, pieces
from tests.flatsat.apart.apart_rig import GROUND, put_apart, use_of, write_pass
from tests.flatsat.apart.foreign import Foreign

EVENT = EventEntry(1.0, "boot.restarted", "info", "half of a pair: \udc80", None)
COMMAND = CommandEntry(2.0, "test.ping", (("radiated", 2.5),))


def news(**fields):
    return json.dumps([0, 0, asdict(Account()) | fields]).encode()


def test_an_account_crosses_whole():
    account = Account("", [COMMAND], [EVENT], 3, {"frames": 4}, ["A note."])
    assert with_news(Account(), pack_news(account, Account())) == account


@pytest.mark.parametrize(
    "packed",
    [
        b"\xff",
        b"[" * 100_000,
        news(dropped=float("inf")),
        news(events=[asdict(EVENT) | {"severity": "dire"}]),
        news(events=[asdict(EVENT) | {"t_s": "soon"}]),
        news(events=[asdict(EVENT) | {"received_s": float("nan")}]),
        news(commands=[asdict(COMMAND) | {"text": 7}]),
        news(commands=[asdict(COMMAND) | {"stages": [["radiated", 1e300]]}]),
    ],
    ids=range(8),
)
def test_an_account_that_the_report_could_not_show_is_refused(packed):
    with pytest.raises(ValueError, match=r"not an account|cannot be"):
        with_news(Account(), packed)


def test_what_cannot_be_used_is_told_and_no_file_leaves_the_folder(rig, tmp_path):
    class Ground(Foreign):
        table, peer = GROUND, 2

    def blunder(ground, t_s):
        if t_s:
            return
        ground.put(PeerType.POINT, b"nowhere")
        wholes = [(PeerType.FILE, name + b"\0data") for name in (b"../../out", b"\xff", b"kept")]
        wholes += [(PeerType.ACCOUNT, b"%8d" % number + news()) for number in range(101)]
        for kind, whole in (*wholes, (PeerType.PACKET, bytes(70_000)), (200, b"unknown")):
            for status, body in pieces(whole):
                ground.put(kind, body, status=status)

    Ground(rig, blunder)
    result = rig.run(put_apart(write_pass(tmp_path / "pass.toml", 1), GROUND))

    assert result.received_files == ("kept",) and not (tmp_path / "out").exists()
    assert not (result.folder / "downlink.ccsds").stat().st_size
    warnings = " ".join(use_of(result, GROUND).warnings)
    for part in "unknown station", "../../out", "only 100 grounds", "longer than 65,542":
        assert part in warnings
