"""What a mission has outside the bench's process."""

from pathlib import PurePath

from flatsat_core.mission.schema.connections import Connection
from flatsat_core.mission.schema.mission import Mission


def other_peers(mission: Mission) -> dict[str, Connection]:
    """Those that are not boards, by their keys in the mission."""
    peers = {"flight_computer": mission.flight_computer, "ground_segment": mission.ground_segment}
    return {name: peer for name, peer in peers.items() if peer}


def all_peers(mission: Mission) -> dict[str, Connection]:
    return {**mission.boards, **other_peers(mission)}


def place_of(peer: Connection) -> str:
    return peer.serial or peer.mqtt or ""


def program_of(peer: Connection) -> str:
    """What the bench starts as the other end; its name alone, since arguments may be secret."""
    if isinstance(peer.start, tuple):
        return PurePath(peer.start[0]).name
    return peer.start or ""
