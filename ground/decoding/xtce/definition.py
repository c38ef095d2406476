"""The tree of containers, which a packet descends as far as their restrictions allow."""

from collections import defaultdict
from collections.abc import Hashable
from pathlib import Path
from typing import Any

from flatsat_core.errors import InputError, suggest
from ground.decoding.packet import DecodedPacket, Problem, flag
from ground.decoding.xtce.criteria import Reference, Scope, Test, condition, equalities
from ground.decoding.xtce.cursor import Cursor, Step, TooShort, Undecodable
from ground.decoding.xtce.document import MAX_DEPTH, Node, Unsupported, read_document
from ground.decoding.xtce.entries import Entries
from ground.decoding.xtce.names import Names, name_of, path_of
from ground.decoding.xtce.runs import fuse

_USUAL_ROOT = "CCSDSPacket"


class _Container:
    def __init__(self, node: Node, steps: list[Step]) -> None:
        self.name = name_of(node)
        self.abstract = node.flag("abstract", False)
        self.steps = steps
        self.test: Test = lambda _: True
        self.needs: dict[Reference, Any] = {}
        self._key: Reference | None = None
        self._by_value: dict[Any, list[_Container]] = {}
        self._others: list[_Container] = []

    def adopt(self, heirs: list["_Container"]) -> None:
        """Index the heirs by the value that best tells them apart, as there may be thousands."""
        values = defaultdict(set)
        for heir in heirs:
            for reference, value in heir.needs.items():
                values[reference].add(value)
        key = self._key = max(values, key=lambda reference: len(values[reference]), default=None)
        for heir in heirs:
            if key in heir.needs:
                self._by_value.setdefault(heir.needs[key], []).append(heir)
            else:
                self._others.append(heir)

    def read(self, cursor: Cursor, found: list[str]) -> None:
        """Every heir that matches is read, each from the end of this container."""
        named = not self.abstract
        if named:
            found.append(self.name)
        for step in self.steps:
            step(cursor)
        heirs = self._others
        if self._key and isinstance(value := cursor.value(*self._key), Hashable):
            heirs = self._by_value.get(value, []) + heirs
        start = cursor.at
        for heir in heirs:
            if heir.test(cursor):
                if named:
                    # Such a container is a header, whether or not it is marked abstract.
                    found.pop()
                    named = False
                cursor.move(start)
                heir.read(cursor, found)


class Definition:
    """An XTCE file, ready to decode. Unless `fused`, each number is read alone, which is slow."""

    def __init__(self, path: Path, root: str | None = None, fused: bool = True) -> None:
        names = self._names = Names(read_document(path))
        self._entries = Entries(names)
        self._fuse = fuse if fused else list
        self._heirs = names.heirs
        top = self._named(path, root) if root else self._only_root(path)
        self._root = self._container(top, self._entries.whole(top), 0)
        self.parameters = {name for name in self._entries.parameters if name[:1] not in ("", ".")}
        self.warnings = list(names.unsupported)
        self._dependants = {
            name: (convert, needs)
            for name, (convert, needs) in self._entries.dependants.items()
            if needs & self.parameters
        }

    def describe(self, packet: DecodedPacket) -> None:
        cursor = Cursor(packet.data)
        found: list[str] = []
        try:
            self._root.read(cursor, found)
        except TooShort as error:
            flag(packet, Problem.SHORT, str(error))
        except Undecodable as error:
            flag(packet, Problem.UNDECODABLE, str(error))
        else:
            if not found:
                flag(packet, Problem.UNDESCRIBED, "no container describes the packet")
        if self._dependants:
            self._recalibrate(cursor)
        if found:
            packet.name = found[-1]
        packet.unread = max(0, cursor.end - max(cursor.at, cursor.reached) >> 3)
        packet.raw = cursor.raw
        packet.values = cursor.raw | cursor.converted if cursor.converted else cursor.raw

    def _recalibrate(self, cursor: Cursor) -> None:
        """Once more, each value whose calibrator needs one that came later in the packet."""
        later = set(cursor.raw)
        for name, raw in cursor.raw.items():
            later.remove(name)
            if name in self._dependants and not isinstance(raw, list):
                convert, needs = self._dependants[name]
                if not needs.isdisjoint(later):
                    cursor.converted[name] = convert(raw, cursor)

    def _container(self, node: Node, steps: list[Step], depth: int) -> _Container:
        if depth > MAX_DEPTH:
            raise node.error(f"inherits through more than the limit of {MAX_DEPTH} containers")
        container, heirs = _Container(node, self._fuse(steps)), []
        scope = Scope(self._names)
        for child in self._heirs[node]:
            heir = self._container(child, self._entries.own(child), depth + 1)
            if (criteria := child.optional("BaseContainer/RestrictionCriteria")) is not None:
                try:
                    heir.test, heir.needs = condition(criteria, scope), equalities(criteria, scope)
                except Unsupported as error:
                    self._names.unsupported[f"{error}; {heir.name} is never chosen"] = None
                    continue
            heirs.append(heir)
        container.adopt(heirs)
        return container

    def _named(self, path: Path, root: str) -> Node:
        containers = self._names.every("container")
        matches = [node for node in containers if root in (name_of(node), path_of(node))]
        if not matches:
            advice = suggest(root, map(name_of, containers))[:300]
            raise InputError(f"{path}: has no container {root}; {advice}")
        return matches[0]

    def _only_root(self, path: Path) -> Node:
        containers = self._names.every("container")
        included = {
            self._names.find("container", entry, "containerRef")
            for node in containers
            for entry in node.all("EntryList/ContainerRefEntry")
        }
        tops = [node for node in containers if node.find("BaseContainer") is None]
        if not tops:
            cause = "each container inherits from another" if containers else "has no containers"
            raise InputError(f"{path}: {cause}, so it describes no telemetry")
        free = [node for node in tops if node not in included or self._heirs[node]] or tops
        bases = [node for node in free if self._heirs[node] and node not in included]
        for choice in (free, bases, [node for node in free if node.get("name") == _USUAL_ROOT]):
            if len(choice) == 1:
                return choice[0]
        choices = ", ".join(map(name_of, (bases if len(bases) > 1 else free)[:20]))
        raise InputError(f"{path}: packets could start at any of {choices}; choose with --root")
