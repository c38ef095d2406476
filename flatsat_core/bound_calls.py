"""Kernel calls whose arguments are fixed once, so that a cycle does not pay for typing them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numba

from flatsat_core.kernel import Records

Call: TypeAlias = Callable[[], None]
_Result = TypeVar("_Result")


def bind(
    function: Callable[..., _Result], *arrays: Records, timed: bool = False
) -> Callable[..., _Result]:
    """A kernel, compiled now for `arrays`. If `timed`, the call takes a last argument, a float."""
    types = [numba.typeof(array) for array in arrays] + [numba.float64] * timed
    dispatcher: Any = function
    return partial(dispatcher.compile(tuple(types)), *arrays)


class CallsByMask(dict[int, tuple[Call, ...]]):
    """Maps a bit mask to the calls of the groups whose bits are set, lowest bit first."""

    def __init__(self, groups: Sequence[Sequence[Call]]) -> None:
        super().__init__()
        self._groups = groups

    def __missing__(self, mask: int) -> tuple[Call, ...]:
        chosen = (group for bit, group in enumerate(self._groups) if mask >> bit & 1)
        calls = self[mask] = tuple(call for group in chosen for call in group)
        return calls
