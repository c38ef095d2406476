"""Finds the errors in a damaged Reed-Solomon codeword. Compiled when the first one arrives."""

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import kernel
from flatsat_core.link.coding.galois import FIRST_ROOT, FROM_DUAL, LOG, POWER, PRODUCT, TO_DUAL

_Symbols = NDArray[np.uint8]
_MAX_ERRORS = 16
# Row j, column k: the j-th root of the generator to the power of the k-th check symbol's degree.
_ROOT_POWERS = POWER[np.outer(FIRST_ROOT + np.arange(32), np.arange(31, -1, -1)) % 255]
# Row d, column k: β^(-dk), which evaluates a polynomial at the inverse locator of degree d.
_INVERSE_POWERS = POWER[np.outer(-np.arange(255), np.arange(_MAX_ERRORS + 1)) % 255]
_INVERSE = POWER[-LOG % 255]


def find_errors(remainder: _Symbols, length: int) -> tuple[NDArray[np.intp], _Symbols] | None:
    """The places of the errors and the values that undo them; None if there are too many.

    `remainder` is the received check symbols XOR those computed from the received data, and
    `length` counts the codeword's transmitted symbols.
    """
    syndromes = _sums(PRODUCT[_ROOT_POWERS, FROM_DUAL[remainder]])
    locator, previous, saved = np.zeros((3, 33), np.uint8)
    evaluator = np.zeros(_MAX_ERRORS, np.uint8)
    count = _berlekamp_massey(syndromes, PRODUCT, _INVERSE, locator, previous, saved, evaluator)
    if count > _MAX_ERRORS:
        return None
    # Chien's search leaves out the virtual fill, so a root there shows as one too few.
    terms = PRODUCT[_INVERSE_POWERS[:length, : count + 1], locator[: count + 1]]
    degrees = np.flatnonzero(_sums(terms) == 0)
    if len(degrees) != count:
        return None
    # Forney: e = X^-112 Ω(1/X) / (Λ'(1/X) / X), and that divisor is the sum of Λ's odd terms.
    omega = _sums(PRODUCT[_INVERSE_POWERS[degrees, :_MAX_ERRORS], evaluator])
    ratio = PRODUCT[omega, _INVERSE[_sums(terms[degrees, 1::2])]]
    return length - 1 - degrees, TO_DUAL[PRODUCT[ratio, POWER[-FIRST_ROOT * degrees % 255]]]


def _sums(rows: _Symbols) -> _Symbols:
    sums: _Symbols = np.bitwise_xor.reduce(rows, axis=1)
    return sums


@kernel
def _berlekamp_massey(
    syndromes: _Symbols,
    product: _Symbols,
    inverse: _Symbols,
    locator: _Symbols,
    previous: _Symbols,
    saved: _Symbols,
    evaluator: _Symbols,
) -> int:
    """Fill the zeroed `locator` and `evaluator`, lowest power first; return the error count."""
    locator[0] = previous[0] = 1
    count, changed_at, scale = 0, -1, inverse[1]
    for step in range(32):
        discrepancy = 0
        for k in range(count + 1):
            discrepancy ^= product[locator[k], syndromes[step - k]]
        if discrepancy:
            factor, shift = product[discrepancy, scale], step - changed_at
            for k in range(33):
                saved[k] = locator[k]
                if k >= shift:
                    locator[k] ^= product[factor, previous[k - shift]]
            if 2 * count <= step:
                count, changed_at, scale = step + 1 - count, step, inverse[discrepancy]
                previous, saved = saved, previous
    for power in range(_MAX_ERRORS):
        for k in range(power + 1):
            evaluator[power] ^= product[locator[k], syndromes[power - k]]
    return count
