"""GF(256) as the CCSDS Reed-Solomon code uses it, and Berlekamp's dual basis (131.0-B, 4.3)."""

import numpy as np
from numpy.typing import NDArray

FIRST_ROOT = 112  # the generator's roots are β^112 to β^143, where β = α^11
_FIELD_POLYNOMIAL = 0x187
_DUAL_OF_BIT = (0x7B, 0xAF, 0x99, 0xFA, 0x86, 0xEC, 0xEF, 0x8D)  # α^0 to α^7


def _powers_of_beta() -> NDArray[np.uint8]:
    alpha = [1]
    while len(alpha) < 255:
        doubled = alpha[-1] << 1
        alpha.append(doubled ^ _FIELD_POLYNOMIAL if doubled > 255 else doubled)
    return np.array([alpha[11 * n % 255] for n in range(255)], np.uint8)


def _products() -> NDArray[np.uint8]:
    table = np.zeros((256, 256), np.uint8)
    table[1:, 1:] = POWER[(LOG[1:, None] + LOG[1:]) % 255]
    return table


def _dual_basis() -> NDArray[np.uint8]:
    table = [0]
    for image in _DUAL_OF_BIT:
        table += [entry ^ image for entry in table]
    return np.array(table, np.uint8)


POWER = _powers_of_beta()
LOG = np.concatenate(([0], np.argsort(POWER)))  # zero has no logarithm; its entry is a filler
PRODUCT = _products()
TO_DUAL = _dual_basis()
FROM_DUAL = np.argsort(TO_DUAL).astype(np.uint8)
