"""The ground's account of a run, on its way to the bench."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, replace

from flatsat.ground_work import NOT_STARTED, UNDER_WAY, Account
from flatsat.results import CommandEntry, EventEntry
from ground.log import LOG_CAPACITY

# In front of each piece of news, to tell a restarted ground from the one before it.
ID_OCTETS = 8


def pack_news(account: Account, told: Account) -> bytes:
    """Of its two lists, only what follows the part that was `told` already."""
    commands = _same(account.commands, told.commands)
    events = _same(account.events, told.events)
    news = replace(account, commands=account.commands[commands:], events=account.events[events:])
    return json.dumps([commands, events, *astuple(news)]).encode()


def with_news(told: Account, news: bytes) -> Account:
    """Raises ValueError or TypeError if it is not what `pack_news` gives."""
    old_commands, old_events, problem, commands, events, dropped, counters, notes = json.loads(news)
    commands = [
        CommandEntry(t_s, text, tuple(map(tuple, stages)), failure)
        for t_s, text, stages, failure in commands
    ]
    return Account(
        str(problem),
        (told.commands[:old_commands] + commands)[-LOG_CAPACITY:],
        (told.events[:old_events] + [EventEntry(*event) for event in events])[-LOG_CAPACITY:],
        int(dropped),
        {name: int(count) for name, count in dict(counters).items()},
        list(map(str, notes)),
    )


def merged(accounts: Sequence[Account]) -> Account:
    """Of the grounds that have worked a run one after another. One of them had the procedure."""
    problems = (each.procedure_problem for each in accounts)
    problem = next((problem for problem in problems if problem != NOT_STARTED), NOT_STARTED)
    counters: Counter[str] = Counter()
    for each in accounts:
        counters.update(each.counters)
    return Account(
        "The ground was lost while it was under way." if problem == UNDER_WAY else problem,
        [command for each in accounts for command in each.commands],
        [event for each in accounts for event in each.events],
        sum(each.dropped for each in accounts),
        dict(counters),
        list(dict.fromkeys(note for each in accounts for note in each.notes)),
    )


def _same(new: Sequence[object], old: Sequence[object]) -> int:
    pairs = enumerate(zip(new, old, strict=False))
    return next((i for i, (a, b) in pairs if a != b), min(len(new), len(old)))
