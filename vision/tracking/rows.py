"""Measurements of a pose, each a distance along one direction at one point of the body."""

from dataclasses import dataclass

import numpy as np

from flatsat_core.kernel import Floats


def jacobian(arms_m: Floats, gradients: Floats) -> Floats:
    """How each distance changes with a pose step, given how it does with its point's position."""
    (x, y, z), (u, v, w) = arms_m.T, gradients.T
    return np.column_stack([y * w - z * v, z * u - x * w, x * v - y * u, u, v, w])


@dataclass(frozen=True, eq=False)
class Rows:
    """The step that fits best makes `jacobian @ step` equal to `residuals`."""

    arms_m: Floats
    """From the model's origin to each point, along the camera's axes."""
    jacobian: Floats
    residuals: Floats
    weights: Floats
    """Inverse variances."""

    @property
    def information(self) -> Floats:
        return (self.jacobian.T * self.weights) @ self.jacobian

    @property
    def pull(self) -> Floats:
        return self.jacobian.T @ (self.weights * self.residuals)

    def allowing_for(self, bias: Floats) -> tuple[Floats, Floats]:
        """The information and pull, if the rows share an error whose one sigma is `bias`."""
        weighted = self.weights * bias
        coupling, certainty = self.jacobian.T @ weighted, 1 + weighted @ bias
        return (
            self.information - np.outer(coupling, coupling) / certainty,
            self.pull - coupling * (weighted @ self.residuals) / certainty,
        )
