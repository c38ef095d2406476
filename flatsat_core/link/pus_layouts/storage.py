"""Service 15: on-board storage and retrieval.

Of the standard's optional fields, the priorities, the store's type and the status of retrieval by
time range are present. The virtual channel is not: all stores share one.
"""

from dataclasses import replace

from flatsat_core.errors import InputError
from flatsat_core.link.pus import MAX_TM_OCTETS, TM_OVERHEAD_OCTETS
from flatsat_core.link.pus_layouts.names import Names, counted, numbered
from flatsat_core.link.time_code import LATEST_S
from flatsat_core.mission.dictionary import CommandDef, ReportDef
from flatsat_core.mission.fields import Field, Kind, Value, decode_fields

_SIZE = Field("size", Kind.U32, "octets", low=1024)


class _ForStores(CommandDef):
    """A request that ends in N stores, where N = 0 means all of them."""

    def decode(self, data: bytes) -> list[dict[str, Value] | InputError]:
        *before, store = (field for field in self.arguments if field.name != "stores")
        identifiers = Field("stores", Kind.GROUP, members=(Field("store", Kind.U16),))
        (shared,) = decode_fields([*before, identifiers], data)
        codes = shared.pop("stores")
        assert isinstance(codes, tuple)
        return [
            self.check({**shared, "store": store.labels[code]})
            if code in store.labels
            else InputError(f"{self.name}: store: no value has the code {code}")
            for code in codes or store.labels
        ]


def _store(names: Names) -> Field:
    return numbered("store", names.mission.data_handling.stores)


def _state(name: str, *labels: str) -> Field:
    return Field(name, Kind.ENUM8, choices={label: code for code, label in enumerate(labels)})


def commands(names: Names) -> list[CommandDef]:
    store = _store(names)
    start = Field("start", Kind.TIME, "s", "Earliest on-board time, included", default=0.0)
    end = Field("end", Kind.TIME, "s", "Latest on-board time, included", default=LATEST_S)
    priority = Field("priority", Kind.U8, "", "1 goes first; 0 is the store's own", default=0)
    # In TC[15,11] and TC[15,14] a time comes before the count, and only the store repeats.
    one = Field("stores", Kind.U16, low=1, high=1, default=1)

    def for_stores(name: str, subtype: int) -> CommandDef:
        return _ForStores(name, 15, subtype, (store,), counted=True)

    return [
        for_stores("storage.enable", 1),
        for_stores("storage.disable", 2),
        counted("storage.retrieve", 15, 9, store, priority, start, end),
        _ForStores("storage.delete", 15, 11, (replace(end, default=None), one, store)),
        for_stores("storage.report", 12),
        _ForStores("storage.set_open_start", 15, 14, (replace(start, default=None), one, store)),
        counted("storage.resume", 15, 15, store, priority),
        for_stores("storage.suspend", 16),
        for_stores("storage.abort", 17),
        CommandDef("storage.report_status", 15, 18),
        CommandDef("storage.report_configuration", 15, 22),
        counted("storage.resize", 15, 25, store, _SIZE),
        CommandDef("storage.make_circular", 15, 26, (store,)),
        CommandDef("storage.make_bounded", 15, 27, (store,)),
        # Subtypes from 128 are the mission's own.
        counted("storage.recall", 15, 128, store, priority),
    ]


def reports(names: Names) -> list[ReportDef]:
    store = _store(names)
    summary = (
        store,
        Field("oldest", Kind.TIME, "s", "Zero when the store is empty"),
        Field("newest", Kind.TIME, "s", "Zero when the store is empty"),
        Field("open_retrieval_start", Kind.TIME, "s"),
        Field("filled_percent", Kind.U8, "%"),
        Field("open_retrieval_percent", Kind.U8, "%", "Filled from the open retrieval's start on"),
    )
    status = (
        store,
        _state("storage", "disabled", "enabled"),
        _state("open_retrieval", "suspended", "in_progress"),
        _state("range_retrieval", "disabled", "enabled"),
    )
    configuration = (store, _SIZE, _state("type", "circular", "bounded"))
    recalled = (
        store,
        Field("dictionary_hash", Kind.U32, "", "Of the dictionary that the packet follows"),
        Field("packet", Kind.BYTES, max_octets=MAX_TM_OCTETS - TM_OVERHEAD_OCTETS - 8),
    )
    return [
        ReportDef("storage.summary", 15, 13, summary),
        ReportDef("storage.status", 15, 19, status),
        ReportDef("storage.configuration", 15, 23, configuration),
        ReportDef("storage.recalled", 15, 129, recalled, counted=False),
    ]
