"""Decodes parameters from many housekeeping reports at once."""

import struct
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flatsat_core.link.pus import TM_TIME_CODE
from flatsat_core.link.time_code import TICKS_PER_S
from flatsat_core.mission.dictionary import ID_OCTETS, StructureDef
from flatsat_core.mission.fields import ENUMERATIONS, STRUCT_CODES, Field, Kind

HEADER_OCTETS = TM_TIME_CODE.stop

Array: TypeAlias = NDArray[Any]


class Series(NamedTuple):
    """Samples in order of time. An enumeration's values are its labels."""

    t_s: Array
    values: Array


def octets_of(field: Field) -> int:
    return struct.calcsize(">" + STRUCT_CODES[field.kind])


def offsets_in(structure: StructureDef) -> dict[str, int]:
    """Where each parameter starts in the packet of a report."""
    offsets, offset = {}, HEADER_OCTETS + ID_OCTETS
    for parameter in structure.parameters:
        offsets[parameter.name] = offset
        offset += octets_of(parameter.field)
    return offsets


def as_rows(pieces: Sequence[bytes], octets: int) -> Array:
    return np.frombuffer(b"".join(pieces), np.uint8).reshape(len(pieces), octets)


def decode_column(field: Field, rows: Array, offset: int = 0) -> Array:
    """The values at an offset in each row of octets."""
    cells = np.ascontiguousarray(rows[:, offset : offset + octets_of(field)])
    if field.kind is Kind.TIME:
        ticks = cells[:, 1:].astype(np.int64) @ 256 ** np.arange(cells.shape[1] - 2, -1, -1)
        return np.asarray(ticks / TICKS_PER_S)
    if field.kind is Kind.BOOL:
        return np.asarray(cells[:, 0] != 0)
    wire = np.dtype(">" + STRUCT_CODES[field.kind])
    raw = cells.view(wire)[:, 0].astype(wire.newbyteorder("="))
    if field.kind in ENUMERATIONS:
        codes, places = np.unique(raw, return_inverse=True)
        labels = [field.labels.get(code, str(code)) for code in codes.tolist()]
        return np.array(labels, dtype=object)[places]
    if calibration := field.calibration:
        values = np.polyval(calibration.coefficients[::-1], raw.astype(float))
        return np.where(raw == calibration.invalid, np.nan, values)
    return raw


def in_order(t_s: Array, values: Array) -> Series:
    """Of two samples of one time, as two reports of a cycle give, one is kept."""
    times_s, places = np.unique(t_s, return_index=True)
    return Series(times_s, values[places])


def thinned(series: Series, max_points: int) -> Series:
    """The least and the greatest of each stretch of time, so that no spike is lost."""
    t_s, values = series
    if len(t_s) <= max_points:
        return series
    if values.dtype == object:
        ranks: dict[object, int] = {}
        heights = np.array([ranks.setdefault(label, len(ranks)) for label in values], float)
    else:
        heights = values.astype(float)
    lows, highs = (np.where(np.isnan(heights), far, heights) for far in (np.inf, -np.inf))
    ends = [0, len(t_s) - 1] if max_points >= 4 else []
    edges_s = np.linspace(t_s[0], t_s[-1], (max_points - len(ends)) // 2, endpoint=False)
    edges = np.unique([*np.searchsorted(t_s, edges_s), len(t_s)]).tolist()
    kept = set(ends)
    for start, stop in pairwise(edges):
        kept |= {start + int(lows[start:stop].argmin()), start + int(highs[start:stop].argmax())}
    places = sorted(kept)
    return Series(t_s[places], values[places])
