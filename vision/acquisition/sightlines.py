"""Cameras that look along given directions."""

import numpy as np
from scipy.spatial.transform import Rotation

from flatsat_core.kernel import Floats


def turns_towards(directions: Floats) -> Floats:
    """The least rotations that take +z to each direction."""
    unit = directions / np.linalg.norm(directions, axis=-1, keepdims=True)
    halfway = np.stack([-unit[..., 1], unit[..., 0], 0 * unit[..., 0], 1 + unit[..., 2]], axis=-1)
    return np.asarray(Rotation.from_quat(halfway).as_matrix())


def pinhole(focal_px: float, size_px: int) -> Floats:
    centre = (size_px - 1) / 2
    return np.array([[focal_px, 0, centre], [0, focal_px, centre], [0, 0, 1]])


def looking_along(directions: Floats) -> Floats:
    """Rotations whose last rows are the unit `directions`."""
    across = np.cross(np.eye(3)[np.argmin(np.abs(directions), axis=-1)], directions)
    across /= np.linalg.norm(across, axis=-1, keepdims=True)
    return np.stack([across, np.cross(directions, across), directions], axis=-2)


def spread_directions(count: int) -> Floats:
    z = 1 - (2 * np.arange(count) + 1) / count
    azimuth = np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(azimuth), np.sqrt(1 - z**2) * np.sin(azimuth), z]
    )
