"""Between the five numbers of a spread (see `spin`) and an inertia tensor."""

import numpy as np

from flatsat_core.kernel import Floats
from vision.filtering.samples import samples

# Orthonormal, so that a covariance that is a multiple of the identity favours no axes.
_BASIS = np.array(
    [
        np.diag([1, -1, 0]) / np.sqrt(2),
        np.diag([1, 1, -2]) / np.sqrt(6),
        np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]) / np.sqrt(2),
        np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]]) / np.sqrt(2),
        np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]]) / np.sqrt(2),
    ]
)
# A plate has no second moment across itself, and so no logarithm.
_THINNEST = 1e-3


def spread_of(second_moment: Floats) -> Floats:
    moments, axes = np.linalg.eigh(second_moment)
    logarithm = axes * np.log(moments.clip(_THINNEST * moments[-1])) @ axes.T
    return np.asarray(np.einsum("kij,ij->k", _BASIS, logarithm))


def inertia_of(spread: Floats) -> Floats:
    """With a trace of 3; one for each row, if there are rows."""
    logarithms, axes = np.linalg.eigh(np.einsum("...k,kij->...ij", spread, _BASIS))
    shares = np.exp(logarithms)
    moments = 1.5 * (1 - shares / shares.sum(axis=-1, keepdims=True))
    return np.asarray(axes * moments[..., None, :] @ axes.swapaxes(-1, -2))


def ratios_of(spread: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The two lesser principal moments over the greatest, and their standard deviations."""
    # By samples, since sorted eigenvalues have no derivative where two of them meet.
    errors = samples(covariance)
    moments = np.linalg.eigvalsh(inertia_of(spread + np.vstack([np.zeros(5), errors])))
    ratios = moments[:, :2] / moments[:, 2:]
    return ratios[0], np.sqrt(((ratios[1:] - ratios[0]) ** 2).mean(axis=0))
