"""Refuses a figure of a plan or of its monitors that is far beyond any use, by its key's unit."""

from pydantic import BaseModel

from flatsat_core.mission.schema.base import BadValue, within

_LEAST = 1e-9
# The first ending that fits a key counts. Passive safety flies the whole drift before each burn.
_MOST = {
    "passive_s": 30 * 86400.0,
    "_m_s": 1e5,
    "_deg_s2": 1e3,
    "_deg_s": 1e3,
    "_km": 1e7,
    "_m": 1e10,
    "_s": 1e10,
}


def check_limits(table: BaseModel) -> None:
    """Raises BadValue, with a key relative to the table. Tables within it are checked too."""
    for key, value in table:
        if key in table.model_fields_set and key != "structure":
            with within(key):
                _check(key, value)


def _check(key: str, value: object, alone: bool = True) -> None:
    if isinstance(value, BaseModel):
        check_limits(value)
    elif isinstance(value, dict | tuple):
        for place, each in value.items() if isinstance(value, dict) else enumerate(value):
            with within(place):
                _check(key, each, alone=False)
    elif isinstance(value, float) and (unit := next(filter(key.endswith, _MOST), None)):
        if abs(value) > _MOST[unit]:
            raise BadValue((), f"must be at most {_MOST[unit]:,.0f} in size, not {value:g}")
        if alone and 0 < abs(value) < _LEAST:
            raise BadValue((), f"must not be as small as {value:g}")
