"""The keys by which a request to send a command is known when it comes again."""

import hashlib
import json
import math

from ground.archive.command_rows import read_commands
from ground.command_record import CommandRecord
from ground.commanding import Commander
from ground.console.contract import Conflict
from ground.console.operations import SendCommand

REMEMBERED_KEYS = 10_000

# A command that was carried over is in several runs, and the last has its latest state.
_KEYED = "SELECT max(run), id FROM commands WHERE key != '' GROUP BY id ORDER BY id DESC LIMIT ?"
_DIGEST_DIGITS = 16


class Keys:
    """It starts with those in the archive, so that a restart forgets none."""

    def __init__(self, commander: Commander) -> None:
        self._commands: dict[tuple[str, str], CommandRecord] = {}
        if not commander.archive:
            return
        carried_over = {record.id: record for record in commander.log}
        with commander.archive.reading_back() as database:
            for run, number in reversed(database.execute(_KEYED, [REMEMBERED_KEYS]).fetchall()):
                for kept in read_commands(database, run, "id = :id", {"id": number}, math.inf):
                    self.remember(carried_over.get(number, kept.record))

    def remember(self, record: CommandRecord) -> None:
        if record.key:
            self._commands[record.sender, record.key[_DIGEST_DIGITS:]] = record
            if len(self._commands) > REMEMBERED_KEYS:
                del self._commands[next(iter(self._commands))]

    def repeated(self, ask: SendCommand, sender: str) -> CommandRecord | None:
        """The command of this sender's earlier request with the same key."""
        earlier = self._commands.get((sender, ask.key))
        if earlier and earlier.key != stored_key(ask):
            raise Conflict(f"key: {ask.key!r} was used for another command, {earlier.text}")
        return earlier


def stored_key(ask: SendCommand) -> str:
    """A digest of what was asked for, and then the request's key; empty if it has none."""
    if not ask.key:
        return ""
    asked = json.dumps([ask.name, ask.arguments, ask.at_s], sort_keys=True, default=repr)
    return hashlib.sha256(asked.encode()).hexdigest()[:_DIGEST_DIGITS] + ask.key
