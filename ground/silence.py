"""Raises an alarm when the stations have listened to a pass, and heard nothing."""

import math

from ground.alarms import AlarmBook

SOURCE = "link.silent"
# A pass that grazes the mask may be too short for a lock. This includes the margins around it.
_SHORTEST_S = 150.0
# A spacecraft that is always in view has no end of a pass to wait for.
_LONGEST_S = 900.0


class SilenceWatch:
    """Passes that overlap count as one. The alarm clears at the next contact."""

    def __init__(self, book: AlarmBook) -> None:
        self._book = book
        self._stations: dict[str, None] = {}
        self._since_s = math.inf
        self._heard = self._told = False

    def listening(self, station: str | None, t_s: float, in_contact: bool) -> None:
        """Take each review of which station listens, if any does."""
        if in_contact:
            self._since_s, self._stations = t_s, {}
        quiet_s = t_s - self._since_s
        missed = station is None and not self._heard and quiet_s >= _SHORTEST_S
        if (missed or quiet_s >= _LONGEST_S) and not self._told:
            self._told = True
            text = f"Nothing was heard at {', '.join(self._stations)} for {quiet_s:.0f} s in view"
            self._book.report(SOURCE, text, t_s=self._since_s, lasting=True)
        if station is None:
            self.forget()
        else:
            self._since_s = min(self._since_s, t_s)
            self._stations[station] = None

    def forget(self) -> None:
        self._since_s, self._stations = math.inf, {}
        self._heard = self._told = False

    def heard(self) -> None:
        self._heard, self._told, self._since_s = True, False, math.inf
        self._book.clear(SOURCE)
