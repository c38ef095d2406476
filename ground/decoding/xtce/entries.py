"""Turns a container's entries, and their types, into the steps that read them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ground.decoding.xtce.calibration import conversion, inputs
from ground.decoding.xtce.criteria import Scope, Size, as_size, condition, integer_value
from ground.decoding.xtce.cursor import Conversion, Cursor, Step, TooShort, Undecodable, Values
from ground.decoding.xtce.document import MAX_DEPTH, Node, Unsupported
from ground.decoding.xtce.inclusion import included, matching
from ground.decoding.xtce.names import Names, name_of
from ground.decoding.xtce.numbers import number_format
from ground.decoding.xtce.runs import NumberField, fuse, read_array
from ground.decoding.xtce.strings import binary_reader, stated_size, string_reader

# With every included container and aggregate written out, so that a small file cannot explode.
MAX_ENTRIES = 500_000


class Entries:
    def __init__(self, names: Names) -> None:
        self.parameters: set[str] = set()  # every name that the steps can give
        self.dependants: dict[str, tuple[Conversion, set[str]]] = {}  # and what they depend on
        self._names = names
        self._scope = Scope(names)
        self._open: list[Node] = []
        self._sizes: dict[Node, int] = {}
        self._steps: dict[Node, list[Step]] = {}
        self._count = 0

    def own(self, container: Node) -> list[Step]:
        """The steps for a container's entries, without those that it inherits."""
        if container in self._steps:
            self._spend(container, self._sizes[container])
        else:
            before = self._count
            with self._within(container):
                entries = container.all("EntryList/*")
                self._steps[container] = [step for e in entries for step in self._entry(e)]
            self._sizes[container] = self._count - before
        return self._steps[container]

    def whole(self, container: Node) -> list[Step]:
        """The steps for a container and all that it inherits."""
        inherited: list[Step] = []
        if (base := container.optional("BaseContainer")) is not None:
            with self._within(base):
                inherited = self.whole(self._names.find("container", base, "containerRef"))
        return inherited + self.own(container)

    @contextmanager
    def _within(self, node: Node) -> Iterator[None]:
        if node in self._open:
            raise node.error("contains itself")
        if len(self._open) >= MAX_DEPTH:
            raise node.error(f"is nested beyond the limit of {MAX_DEPTH}")
        self._spend(node, 1)
        self._open.append(node)
        try:
            yield
        finally:
            self._open.pop()

    def _spend(self, node: Node, entries: int) -> None:
        self._count += entries
        if self._count > MAX_ENTRIES:
            raise node.error(f"the containers expand beyond the limit of {MAX_ENTRIES:,} entries")

    def _entry(self, entry: Node) -> list[Step]:
        try:
            steps = self._content(entry)
            if (repeat := entry.optional("RepeatEntry")) is not None:
                steps = [self._repeated(repeat, fuse(steps))]
            if (location := entry.optional("LocationInContainerInBits")) is not None:
                steps = [self._move(location, steps), *steps]
            if (include := entry.optional("IncludeCondition")) is not None:
                steps = [self._conditional(include, fuse(steps))]
        except Unsupported as error:
            self._names.unsupported[f"{error}; packets are decoded up to there"] = None
            return [_refusal(str(error))]
        return steps

    def _content(self, entry: Node) -> list[Step]:
        if entry.tag == "ContainerRefEntry":
            return self._included(self._names.find("container", entry, "containerRef"))
        if entry.tag == "IndirectParameterRefEntry":
            return [self._indirect(entry)]
        if entry.tag not in ("ParameterRefEntry", "ArrayParameterRefEntry"):
            raise entry.unsupported()
        parameter = self._names.find("parameter", entry, "parameterRef")
        name, kind = name_of(parameter), self._names.type_of(parameter, "parameterTypeRef")
        if entry.find("DimensionList") is not None:
            return [self._array(name, kind, entry, self._scope)]
        return self._value(name, kind, self._scope)

    def _included(self, container: Node) -> list[Step]:
        steps = self.whole(container) + self._derived(container)
        stated = container.optional("BinaryEncoding/SizeInBits")
        size = None if stated is None else stated_size(stated, self._scope)
        if not size and all(isinstance(step, NumberField) for step in steps):
            return steps
        return [included(name_of(container), fuse(steps), size)]

    def _derived(self, container: Node) -> list[Step]:
        """An heir without a restriction only borrows the container, so it is not followed."""
        heirs = []
        for heir in self._names.heirs[container]:
            criteria = heir.optional("BaseContainer/RestrictionCriteria")
            if criteria is not None and heir not in self._open:
                steps = self.own(heir)
                with self._within(heir):
                    steps = fuse(steps + self._derived(heir))
                heirs.append((condition(criteria, self._scope), steps))
        return [matching(heirs)] if heirs else []

    def _indirect(self, entry: Node) -> Step:
        """An earlier value is the name, or an alias, of the parameter that comes next."""
        selector, kind = self._scope.reference(entry.child("ParameterInstance"))
        labels = {row.word("label") for row in kind.all("EnumerationList/Enumeration")}
        choices: dict[str, list[Step]] = {}
        for alias, parameter in self._names.aliases(entry.get("aliasNameSpace")).items():
            if alias in labels or not (labels and selector.calibrated):
                try:
                    chosen = self._names.type_of(parameter, "parameterTypeRef")
                    choices[alias] = self._value(name_of(parameter), chosen, self._scope)
                except Unsupported as error:
                    choices[alias] = [_refusal(str(error))]

        def indirect(cursor: Cursor) -> None:
            if (alias := str(cursor.value(*selector))) not in choices:
                raise Undecodable(f"{selector.name} is {alias[:40]}, which names no parameter")
            for step in choices[alias]:
                step(cursor)

        return indirect

    def _value(self, name: str, kind: Node, scope: Scope) -> list[Step]:
        with self._within(kind):
            if kind.tag == "ArrayParameterType":
                return [self._array(name, kind, kind, scope)]
            if kind.tag != "AggregateParameterType":
                self.parameters.add(name)
                step = _scalar(name, kind, scope)
                if isinstance(step, NumberField) and step.convert:
                    self.dependants[name] = step.convert, inputs(kind, scope) - {name}
                return [step]
            steps: list[Step] = []
            members = dict(scope.members)
            for member in kind.all("MemberList/Member"):
                inner = f"{name}.{member.word('name')}", self._names.type_of(member, "typeRef")
                steps += self._value(*inner, Scope(self._names, members))
                members[member.word("name")] = inner
            return steps

    def _array(self, name: str, kind: Node, sized: Node, scope: Scope) -> Step:
        self.parameters.add(name)
        steps = fuse(self._value("", self._names.type_of(kind, "arrayTypeRef"), scope))
        dimensions = sized.all("DimensionList/Dimension")
        if not 0 < len(dimensions) <= 8:
            raise sized.error("needs a DimensionList of one to eight dimensions")
        for dimension in reversed(dimensions):
            inner = dimension is not dimensions[0]
            steps = [_list("" if inner else name, _length(dimension, scope), steps)]
        return steps[0]

    def _repeated(self, repeat: Node, steps: list[Step]) -> Step:
        count = as_size(integer_value(repeat.child("Count"), self._scope))
        offset = repeat.optional("Offset")
        gap = as_size(0 if offset is None else integer_value(offset, self._scope))

        def step(cursor: Cursor) -> None:
            rows: list[tuple[Values, Values]] = []
            if (gap_bits := gap(cursor)) < 0:
                raise Undecodable(f"a repeated entry has an offset of {gap_bits} bits")
            try:
                cursor.repeat(steps, count(cursor), gap_bits, rows)
            finally:
                for name in dict.fromkeys(name for raw, _ in rows for name in raw):
                    cursor.raw[name] = [raw.get(name) for raw, _ in rows]
                    cursor.converted.pop(name, None)
                    if any(raw.get(name) is not values.get(name) for raw, values in rows):
                        cursor.converted[name] = [values.get(name) for _, values in rows]

        return step

    def _move(self, location: Node, steps: list[Step]) -> Step:
        offset = as_size(integer_value(location, self._scope))
        anchor = location.word("referenceLocation", "previousEntry")
        sizes = [step.number.bits for step in steps if isinstance(step, NumberField)]
        from_end = anchor == "containerEnd" and len(sizes) == len(steps)
        if not from_end and anchor not in ("previousEntry", "containerStart"):
            raise location.unsupported(f"this entry's location from {anchor}")

        def move(cursor: Cursor) -> None:
            if from_end:
                at = cursor.end - offset(cursor) - sum(sizes)
            else:
                at = (cursor.at if anchor == "previousEntry" else cursor.origin) + offset(cursor)
            if not 0 <= at <= cursor.end:
                raise TooShort(f"the entry on line {location.line} of the XTCE file")
            cursor.move(at)

        return move

    def _conditional(self, include: Node, steps: list[Step]) -> Step:
        test = condition(include, self._scope)

        def conditional(cursor: Cursor) -> None:
            if test(cursor):
                for step in steps:
                    step(cursor)

        return conditional


def _scalar(name: str, kind: Node, scope: Scope) -> Step:
    nodes = kind.all() + kind.all("Encoding/*")
    encoding = next((node for node in nodes if node.tag.endswith("DataEncoding")), None)
    if encoding is None:
        raise kind.unsupported(f"{kind.word('name')}, a type without an encoding,")
    convert = conversion(kind, encoding, scope)
    if encoding.tag in ("IntegerDataEncoding", "FloatDataEncoding"):
        return NumberField(name, number_format(encoding), convert)
    reader = string_reader if encoding.tag == "StringDataEncoding" else binary_reader
    read = reader(name, encoding, scope)

    def step(cursor: Cursor) -> None:
        raw = cursor.raw[name] = read(cursor)
        if convert:
            cursor.converted[name] = convert(raw, cursor)

    return step


def _length(dimension: Node, scope: Scope) -> Size:
    first = as_size(integer_value(dimension.child("StartingIndex"), scope))
    last = as_size(integer_value(dimension.child("EndingIndex"), scope))
    return lambda cursor: last(cursor) - first(cursor) + 1


def _list(name: str, length: Size, steps: list[Step]) -> Step:
    def element(values: Values) -> Any:
        return values[""] if "" in values else {key[1:]: value for key, value in values.items()}

    only = steps[0] if len(steps) == 1 else None
    plain = only if isinstance(only, NumberField) and not only.name else None

    def step(cursor: Cursor) -> None:
        count = length(cursor)
        if plain and read_array(cursor, name, plain, count):
            return
        rows: list[tuple[Values, Values]] = []
        try:
            cursor.repeat(steps, count, 0, rows)
        except TooShort:
            raise TooShort(f"the end of {name}" if name else "") from None
        finally:
            cursor.raw[name] = [element(raw) for raw, _ in rows]
            cursor.converted[name] = [element(values) for _, values in rows]

    return step


def _refusal(message: str) -> Step:
    def refuse(_: Cursor) -> None:
        raise Undecodable(message)

    return refuse
