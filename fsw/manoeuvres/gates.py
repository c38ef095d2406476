"""A gate while it waits for the ground's word."""

from flatsat_core.mission.schema.manoeuvres import NONE, Gate
from fsw.app import Rejected


class OpenGate:
    """A word counts only while its gate is open, so an old go can never let a later try pass."""

    def __init__(self, name: str, gate: Gate, now_s: float) -> None:
        self.name, self.otherwise = name, gate.otherwise
        self.closes_s = now_s + gate.timeout_s
        self.awaited = list(gate.parties)
        self._parties = gate.parties

    def speaker(self, party: str) -> str:
        """Raises Rejected unless that party has a say here."""
        if party == NONE and len(self._parties) == 1:
            return self._parties[0]
        if party not in self._parties:
            raise Rejected(f"{self.name} takes its word from {' and '.join(self._parties)}")
        return party

    def go(self, party: str) -> None:
        if (speaker := self.speaker(party)) in self.awaited:
            self.awaited.remove(speaker)
