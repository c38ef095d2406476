"""Orders plans: needs by priority, then bookings left as they stood, then the worth of time."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from ground.scheduling import needs
from ground.scheduling.choices import Choices
from ground.scheduling.problem import NeedKey, Problem
from ground.scheduling.windows import Window

PRIORITIES = range(1, 10)


class Score(NamedTuple):
    met: tuple[int, ...]
    """At each priority."""
    kept: int
    worth: float


class Judged(NamedTuple):
    score: Score
    contacts: dict[Window, int]
    met: set[NeedKey]


def judge(
    problem: Problem, choices: Choices, contacts: dict[Window, int], favoured: Collection[NeedKey]
) -> Judged:
    met, worth, own = set(), 0.0, by_spacecraft(contacts)
    for name, craft in problem.spacecraft.items():
        first = {index for owner, index in favoured if owner == name}
        met |= {(name, i) for i in needs.met_needs(craft, own[name], problem.span_s, first)}
        worth += needs.worth(craft, own[name])
    counts = Counter(problem.need(key).priority for key in met)
    kept = sum(contact in choices.standing for contact in contacts)
    return Judged(Score(tuple(counts[p] for p in PRIORITIES), kept, worth), contacts, met)


def by_spacecraft(contacts: Iterable[Window]) -> dict[str, list[Window]]:
    own = defaultdict(list)
    for contact in contacts:
        own[contact.spacecraft].append(contact)
    return own
