"""Writes a table as CSV, JSON lines, Parquet or aligned text, a batch at a time."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from datetime import UTC
from typing import IO, Any

import numpy as np

from ground.archive.columns import BATCH_ROWS, OCTETS, TEXT, Column
from ground.archive.series import Array
from ground.archive.tables import Table

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROW_GROUP_ROWS = 8 * BATCH_ROWS
_WIDEST_COLUMN = 60  # a longer cell is shown whole, and pushes the others along


def write_table(table: Table, form: str, file: IO[bytes]) -> int:
    """Each row starts with its time in UTC. Gives the number of rows."""
    rows = 0

    def counted() -> Iterator[list[Column]]:
        nonlocal rows
        for batch in table.batches:
            rows += len(batch[0].values)
            yield batch

    _WRITERS[form](table._replace(batches=counted()), file)
    return rows


def _moments(table: Table, batch: list[Column]) -> Array:
    epoch = np.datetime64(table.epoch.astimezone(UTC).replace(tzinfo=None), "us")
    return np.asarray(epoch + np.round(batch[0].values * 1e6).astype("timedelta64[us]"))


def _iso(table: Table, batch: list[Column], unit: Any = "us") -> list[str]:
    rounded = _moments(table, batch) + np.timedelta64(1, unit).astype("timedelta64[us]") // 2
    return list(np.datetime_as_string(rounded, unit, "UTC").tolist())


def _cells(column: Column, kind: str) -> list[Any]:
    """Python's own values; None where there is none."""
    values = column.values
    if values.dtype == np.float32:  # by way of its shortest spelling, so that 0.1 stays 0.1
        values = values.astype(str).astype(float)
    cells: list[Any] = values.tolist()
    if kind == OCTETS:
        cells = [cell.hex() for cell in cells]
    for row in np.flatnonzero(~column.present).tolist():
        cells[row] = None
    return cells


def _as_text(cell: str | None) -> str | None:
    """So that a spreadsheet takes it for no formula."""
    if cell and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        cell = f"'{cell}"
    return cell and cell.replace("\0", "\ufffd")


def _write_csv(table: Table, file: IO[bytes]) -> None:
    def put(rows: Any) -> None:
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        file.write(text.getvalue().encode(errors="replace"))

    put([["time", *map(_as_text, table.types)]])
    for batch in table.batches:
        columns: list[list[Any]] = [_iso(table, batch)]
        for column, kind in zip(batch, table.types.values(), strict=True):
            cells = _cells(column, kind)
            if kind == TEXT:
                cells = list(map(_as_text, cells))
            elif kind == OCTETS:
                cells = [f"0x{cell}" for cell in cells]
            elif column.values.dtype == bool:
                cells = [None if cell is None else "true" if cell else "false" for cell in cells]
            columns.append(cells)
        put(zip(*columns, strict=True))


def _write_json_lines(table: Table, file: IO[bytes]) -> None:
    names = ["time", *table.types]
    for batch in table.batches:
        columns: list[list[Any]] = [_iso(table, batch)]
        for (values, present), kind in zip(batch, table.types.values(), strict=True):
            finite = np.isfinite(values) if values.dtype.kind == "f" else True
            columns.append(_cells(Column(values, present & finite), kind))
        rows = (dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True))
        file.write("".join(json.dumps(row) + "\n" for row in rows).encode())


def _write_text(table: Table, file: IO[bytes]) -> None:
    """The first batch sets the widths."""

    def shown(name: str, cell: Any) -> str:
        if isinstance(cell, float):
            timed = name.endswith("_s") and "." not in name
            return f"{cell:z.3f}" if timed else f"{cell:.9g}"
        text = "" if cell is None else str(cell)
        return text if text.isprintable() else repr(text)[1:-1]

    def put(rows: Any) -> None:
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)
        file.write("".join(lines).encode(errors="replace"))

    names, widths = ["time", *table.types], list[int]()
    for batch in table.batches:
        columns = [_iso(table, batch, "ms")]
        for column, (name, kind) in zip(batch, table.types.items(), strict=True):
            columns.append([shown(name, cell) for cell in _cells(column, kind)])
        if not widths:
            for name, cells in zip(names, columns, strict=True):
                widths.append(max(len(name), min(_WIDEST_COLUMN, max(map(len, cells)))))
            put([names])
        put(zip(*columns, strict=True))


def _write_parquet(table: Table, file: IO[bytes]) -> None:
    from arro3 import core
    from arro3.io import write_parquet

    def array(column: Column, kind: str) -> core.Array:
        if kind in (TEXT, OCTETS):
            string = core.DataType.string() if kind == TEXT else core.DataType.binary()
            return core.Array(column.values.tolist(), string)
        whole = core.Array.from_numpy(column.values)
        return whole if column.present.all() else core.Array(_exact(column), whole.type)

    moment = core.DataType.timestamp("us", tz="UTC")
    fields = [core.Field("time", moment)]
    for name, kind in table.types.items():
        none = Column(np.empty(0, object if kind in (TEXT, OCTETS) else kind), np.empty(0, bool))
        unit = {"unit": table.units[name]} if name in table.units else None
        fields.append(core.Field(name, array(none, kind).type, metadata=unit))
    schema = core.Schema(fields, metadata={"epoch": table.epoch.isoformat()})
    sink = _Sink(file)

    def batches() -> Iterator[core.RecordBatch]:
        try:
            for batch in table.batches:
                times = core.Array.from_numpy(_moments(table, batch).astype(np.int64)).cast(moment)
                arrays = [times, *map(array, batch, table.types.values())]
                yield core.RecordBatch.from_arrays(arrays, schema=schema)
                if sink.failure:
                    return
        except (Exception, KeyboardInterrupt) as error:
            sink.failure = error

    reader = core.RecordBatchReader.from_batches(schema, batches())
    out: Any = sink
    write_parquet(reader, out, compression="snappy", max_row_group_size=_ROW_GROUP_ROWS)
    if sink.failure:
        raise sink.failure


def _exact(column: Column) -> list[Any]:
    pairs = zip(column.values.tolist(), column.present.tolist(), strict=True)
    return [value if present else None for value, present in pairs]


class _Sink(io.RawIOBase):
    """Keeps an error for afterwards, since the Parquet writer would hide what kind it was."""

    def __init__(self, file: IO[bytes]) -> None:
        self.failure: BaseException | None = None
        self._file = file

    def write(self, data: Any) -> int:
        try:
            if not self.failure:
                self._file.write(data)
        except (Exception, KeyboardInterrupt) as error:
            self.failure = error
        return len(data)


def _write_packets(table: Table, file: IO[bytes]) -> None:
    """End to end, as in a run's downlink.ccsds."""
    for batch in table.batches:
        file.write(b"".join(batch[-1].values))


_WRITERS: dict[str, Callable[[Table, IO[bytes]], None]] = {
    "ccsds": _write_packets,
    "csv": _write_csv,
    "jsonl": _write_json_lines,
    "parquet": _write_parquet,
    "text": _write_text,
}
