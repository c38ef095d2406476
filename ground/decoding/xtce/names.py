"""Finds what an XTCE reference means, across nested space systems."""

from collections import defaultdict
from collections.abc import Iterator

from flatsat_core.errors import suggest
from ground.decoding.xtce.document import MAX_DEPTH, Node

_SETS = {
    "type": "TelemetryMetaData/ParameterTypeSet/*",
    "parameter": "TelemetryMetaData/ParameterSet/Parameter",
    "container": "TelemetryMetaData/ContainerSet/SequenceContainer",
}
# Parameters may also be declared beside the commands.
_COMMAND_SETS = {
    "type": "CommandMetaData/ParameterTypeSet/*",
    "parameter": "CommandMetaData/ParameterSet/Parameter",
}


def name_of(node: Node) -> str:
    """What the output calls a parameter or container: its path below the outermost system."""
    return "/".join((*node.system[1:], node.word("name")))


def path_of(node: Node) -> str:
    return "/".join(("", *node.system, node.word("name")))


class Names:
    def __init__(self, root: Node) -> None:
        self.unsupported: dict[str, None] = {}  # messages, in order and once each
        self._aliases: dict[str | None, dict[str, Node]] = {}
        self._known: dict[str, dict[tuple[str, ...], Node]] = {kind: {} for kind in _SETS}
        for system in _systems(root):
            for kind, path in _SETS.items():
                for node in system.all(path):
                    first = self._known[kind].setdefault((*node.system, node.word("name")), node)
                    if first is not node and not _same(first, node):
                        raise node.error(f"{name_of(node)} is also defined on line {first.line}")
            for kind, path in _COMMAND_SETS.items():
                for node in system.all(path):
                    self._known[kind].setdefault((*node.system, node.word("name")), node)
        self.heirs: dict[Node, list[Node]] = defaultdict(list)  # by their base container
        for node in self.every("container"):
            if (base := node.optional("BaseContainer")) is not None:
                self.heirs[self.find("container", base, "containerRef")].append(node)

    def every(self, kind: str) -> list[Node]:
        return list(self._known[kind].values())

    def aliases(self, space: str | None) -> dict[str, Node]:
        """The parameters, by their aliases in a name space or, without one, by their names."""
        if space not in self._aliases:
            found = self._aliases[space] = {}
            for node in self.every("parameter"):
                if space is None:
                    found[name_of(node)] = found[path_of(node)] = node
                for alias in node.all("AliasSet/Alias"):
                    if alias.get("nameSpace") == space:
                        found[alias.word("alias")] = node
        return self._aliases[space]

    def lookup(self, kind: str, at: Node, reference: str) -> Node | None:
        """A relative reference is tried in its own system, then in each enclosing one."""
        absolute = reference.startswith("/")
        for depth in (0,) if absolute else range(len(at.system), -1, -1):
            path = list(at.system[:depth])
            for part in reference.strip().split("/"):
                if part == "..":
                    del path[-1:]
                elif part not in ("", "."):
                    path.append(part)
            if (node := self._known[kind].get(tuple(path))) is not None:
                return node
        return None

    def find(self, kind: str, at: Node, attribute: str) -> Node:
        reference = at.word(attribute)
        if (node := self.lookup(kind, at, reference)) is None:
            advice = suggest(reference, map(name_of, self.every(kind)[:2000]))[:200]
            raise at.error(f"unknown {kind} {reference}; {advice}")
        return node

    def type_of(self, at: Node, attribute: str) -> Node:
        """The type that an attribute names, completed with what it inherits."""
        base = kind = self.find("type", at, attribute)
        for _ in range(MAX_DEPTH):
            if "baseType" not in base.attrib:
                return kind
            base = self.find("type", base, "baseType")
            own = {child.tag for child in kind}
            kind.extend([child for child in base if child.tag not in own])
        raise kind.error("inherits from itself")


def _systems(system: Node) -> Iterator[Node]:
    yield system
    for inner in system.all("SpaceSystem"):
        yield from _systems(inner)


def _same(one: Node, other: Node) -> bool:
    ours, theirs = ([(e.tag, e.attrib, e.text) for e in node.iter()] for node in (one, other))
    return ours == theirs
