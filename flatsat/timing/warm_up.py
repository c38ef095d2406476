"""Does before a timed run what would otherwise first be done, slowly, in the middle of it."""

import numpy as np

from flatsat.loading import Spacecraft
from flatsat_core.link.coding.reed_solomon import CHECK_SYMBOLS
from flatsat_core.link.coding.rs_errors import find_errors


def warm_up(spacecraft: Spacecraft) -> None:
    _ = spacecraft.dictionary.hash  # which the ground checks in the first contact
    if spacecraft.mission.link.rs_depth:
        find_errors(np.ones(CHECK_SYMBOLS, np.uint8), 255)
