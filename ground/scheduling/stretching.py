"""Gives contacts the seconds that the grid left idle, and joins those that lie back to back."""

from ground.scheduling import needs
from ground.scheduling.board import Board
from ground.scheduling.choices import Choices
from ground.scheduling.problem import Contacts, Craft, Problem
from ground.scheduling.windows import Window


def stretched(problem: Problem, choices: Choices, contacts: dict[Window, int]) -> dict[Window, int]:
    board = Board(problem, contacts)
    for contact in sorted(contacts, key=lambda c: (problem.spacecraft[c.spacecraft].priority, c)):
        if contact in board.sources and contact not in choices.standing:
            _stretch(problem.spacecraft[contact.spacecraft], choices, board, contact)
    return board.sources


def _stretch(craft: Craft, choices: Choices, board: Board, contact: Window) -> None:
    source, own = board.sources[contact], board.of_craft[contact.spacecraft]
    window = choices.windows[source]
    for later in own[own.index(contact) + 1 :]:
        if board.sources[later] != source or later in choices.standing:
            break
        both = contact.cut(contact.start_s, later.end_s)
        blocked = any(other not in (contact, later) for other, _ in board.in_the_way(both))
        if blocked or not _replace(craft, board, [contact, later], both):
            break
        contact = both
    from_s, to_s = board.room_around(contact, window)
    from_s = contact.start_s if source in choices.begun else from_s
    if craft.wanted_s is not None:
        spare_s = max(craft.wanted_s - sum(other.length_s for other in own), 0)
        to_s = min(to_s, contact.end_s + spare_s)
        from_s = max(from_s, to_s - contact.length_s - spare_s)
    for start_s in from_s, contact.start_s:
        longer = contact.cut(start_s, to_s)
        if longer == contact or _replace(craft, board, [contact], longer):
            return


def _replace(craft: Craft, board: Board, old: list[Window], new: Window) -> bool:
    """Only if it is worth more, and no fewer contacts count."""
    before = board.of_craft[new.spacecraft]
    after = [*(contact for contact in before if contact not in old), new]
    if needs.worth(craft, after) <= needs.worth(craft, before) or any(
        needs.counted(need, after) < min(need.count, needs.counted(need, before))
        for need in craft.needs
        if isinstance(need, Contacts) and need.start_s < new.end_s and need.end_s > new.start_s
    ):
        return False
    source = board.sources[old[0]]
    for contact in old:
        board.remove(contact)
    board.add(new, source)
    return True
