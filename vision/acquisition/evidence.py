"""What comparing a pose with an image shows, and how much each finding weighs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flatsat_core.kernel import Floats


class Evidence(NamedTuple):
    """Shares from 0 to 1, except the lengths, which are over that of the image's evidence."""

    outside: float
    """Of the image's outline and straight edges: what lies outside the silhouette."""
    unexplained: float
    """Of the outline: what is on no edge of the mesh or of a shadow."""
    unmatched: float
    """Of the outline and straight edges: what is on no edge of the mesh."""
    missing: float
    """The length of silhouette that should show, and does not."""
    missing_inner: float
    found_inner: float
    """The length of inner edges that do show."""
    found_on_earth: float
    """The length of silhouette that shows before the Earth."""
    missing_on_earth: float
    shading: float
    """Of the light: what the Sun's shading does not explain."""
    dark: float
    """Of the surface that should be lit: what is black."""
    bright: float
    """And the reverse."""
    specks: float
    """The root of the length of lit pixels' rims, however faint, that lie outside."""
    aligned: float
    """Before the Earth: how far beyond chance, in tens of sigmas, gradients follow the edges."""
    astray: float
    """Of the silhouette: what lies before the Earth, and the gradients do not follow."""
    unseen: float
    """Of the silhouette's length: what is in darkness, or out of the frame."""
    off_surface: float
    """Of the lidar's returns."""


# For each field of the evidence: its weight in ranking poses, which was fitted to rendered views,
# and in judging whether the best is any good.
_BOTH_WEIGHTS = {
    "outside": (2.5, 1.0),
    "unexplained": (0.8, 0.7),
    "unmatched": (0.4, 0.0),
    "missing": (0.35, 0.2),
    "missing_inner": (0.04, 0.0),
    "found_inner": (-0.08, 0.0),
    "found_on_earth": (-0.15, 0.0),
    "missing_on_earth": (0.1, 0.0),
    "shading": (1.2, 0.7),
    "dark": (0.5, 0.3),
    "bright": (0.3, 0.0),
    "specks": (0.7, 0.0),
    "aligned": (-0.4, 0.0),
    "astray": (0.6, 0.8),
    "unseen": (0.1, 0.0),
    "off_surface": (1.5, 0.7),
}
_WEIGHTS, _MISFIT_WEIGHTS = np.array([_BOTH_WEIGHTS[name] for name in Evidence._fields]).T


@dataclass(frozen=True, eq=False)
class Fit:
    pose: Floats
    """3 × 4, in the window's axes and the mesh's radii."""
    evidence: Evidence
    information: Floats
    earth_share: float
    """Of the silhouette's length: what lies before the Earth."""

    light: Floats
    """The direction in which sunlight travels."""
    ranged: bool
    """Lidar took part."""

    @property
    def misfit(self) -> float:
        """Like `cost`, but comparable between images: 0 is perfect, and 1 is no likeness."""
        return float(_MISFIT_WEIGHTS @ self.evidence)

    @cached_property
    def cost(self) -> float:
        return float(_WEIGHTS @ self.evidence)
