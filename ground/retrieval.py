"""One request to a store, and what its playback proves.

A store plays in order. So where no frame was lost between two of its packets, it holds nothing
else between them, provided that the request covered all of that stretch.
"""

from dataclasses import dataclass, field
from typing import TypeAlias

from ground.command_record import CommandRecord
from ground.gaps import MAX_GAPS, Place
from ground.time_correlation import era_of

Span: TypeAlias = tuple[Place, Place]


@dataclass
class Store:
    name: str
    services: set[int]
    may_be_playing: bool = False
    not_before_s: float = 0.0


def of_one_era(spans: list[Span]) -> list[Span]:
    """The first spans, or one alone that crosses a step of the clock.

    Spans of two eras may name the same on-board times, and would play back interleaved.
    """
    era = era_of(spans[0][0].stamp)
    return [span for span in spans if era_of(span[1].stamp) == era] or spans[:1]


@dataclass
class Retrieval:
    store: Store
    command: CommandRecord
    start: Place
    end: Place
    active_s: float
    after_quiet: bool
    """Nothing of an earlier retrieval can still be on its way."""
    intact: bool = True
    """No frame has been lost since it was requested."""
    _alone: bool = True  # all playback so far can have been its own
    _stretches: list[Span] = field(default_factory=list)
    _stretching: bool = False  # no frame has been lost since the last stretch's end

    def note_loss(self) -> None:
        self.intact = self._stretching = False

    def follow(self, place: Place, service: int, now_s: float) -> None:
        """Take a packet of playback."""
        self.active_s = now_s
        if "started" not in self.command.stages:
            return  # this may be the tail of an earlier one
        stretches = self._stretches
        first_era, era, last_era = (era_of(p.stamp) for p in (self.start, place, self.end))
        crosses_step = first_era != last_era
        if not first_era <= era <= last_era:
            # The clock showed the same times then. It proves only that a lone span has played.
            played = crosses_step and era > last_era
            if not played or (stretches and not stretches[-1][1].precedes(self.end)):
                return
            place = self.end
        in_order = not stretches or stretches[-1][1].precedes(place)
        if not in_order or service not in self.store.services:
            self._alone = False
        elif self._stretching:
            stretches[-1] = stretches[-1][0], place
        elif len(stretches) < MAX_GAPS:
            # Across a step of unknown size it must ask for all times, and will not end intact.
            from_start = crosses_step and self.intact and self.after_quiet
            stretches.append((self.start if from_start else place, place))
            self._stretching = True

    def proven(self) -> list[Span]:
        """Once it is over: the spans of which all that the store holds is on the ground."""
        if self.command.stage == "completed" and self.intact:
            return [(self.start, self.end)]
        return self._stretches if self._alone else []
