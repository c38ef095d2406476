"""Moves contacts to a station's first antenna that is free, so that the others stay spare."""

from collections import defaultdict

from ground.scheduling.board import Board
from ground.scheduling.choices import Choices
from ground.scheduling.problem import Problem
from ground.scheduling.windows import Window


def packed(problem: Problem, choices: Choices, contacts: dict[Window, int]) -> dict[Window, int]:
    """Their times do not change. Not in a replan, which moves as little as it can."""
    if choices.now_s is not None:
        return contacts
    board, of_pass = Board(problem, contacts), defaultdict(list)
    for source, window in enumerate(choices.windows):
        of_pass[window.spacecraft, window.station, window.aos_s].append((window, source))
    for contact in sorted(contacts, key=lambda contact: (contact.start_s, contact.dish)):
        board.remove(contact)
        places = [(contact, contacts[contact])]
        for window, source in of_pass[contact.spacecraft, contact.station, contact.aos_s]:
            moved = window.cut(contact.start_s, contact.end_s)
            inside = window.start_s <= moved.start_s and moved.end_s <= window.end_s
            if inside and moved.antenna < contact.antenna and not any(board.in_the_way(moved)):
                places.append((moved, source))
        board.add(*min(places))
    return board.sources
