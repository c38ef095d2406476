"""Spacecraft to look at, built in code."""

from functools import cache

from flatsat_core.errors import InputError, suggest
from hil.optics.targets.ariane_40 import ariane_40
from hil.optics.targets.assembly import Spacecraft
from hil.optics.targets.geo_satellite import geo_satellite
from hil.optics.targets.random_craft import random_craft
from hil.optics.targets.space_rider import space_rider
from vision.mesh import Mesh

__all__ = ["NAMES", "Spacecraft", "random_spacecraft", "spacecraft", "target"]

_BUILDERS = {
    "geo-satellite": cache(geo_satellite),
    "ariane-40": cache(ariane_40),
    "space-rider": cache(space_rider),
}
NAMES = tuple(_BUILDERS)


def spacecraft(name_or_seed: str | int) -> Spacecraft:
    """A bundled target by its name, or a random one by its seed, with its mass properties."""
    return _bundled(name_or_seed) if isinstance(name_or_seed, str) else random_craft(name_or_seed)


def target(name: str) -> Mesh:
    return _bundled(name).mesh


def random_spacecraft(seed: int) -> Mesh:
    return random_craft(seed).mesh


def _bundled(name: str) -> Spacecraft:
    if name.casefold() not in _BUILDERS:
        raise InputError(f"{name}: no such target; {suggest(name, NAMES)}")
    return _BUILDERS[name.casefold()]()
