"""What carries out each kind of step."""

from flatsat_core.mission.schema.steps import close, far
from flatsat_core.mission.schema.steps.base import Drift
from fsw.manoeuvres import orbit_steps
from fsw.manoeuvres.step import Drifting, Runners
from fsw.proximity import close_steps, far_steps

RUNNERS: Runners = {
    Drift: Drifting,
    **orbit_steps.RUNNERS,
    **far_steps.RUNNERS,
    **close_steps.RUNNERS,
}

APART = (far.Transfer, far.Hold, far.CloseIn, far.Ellipse, close.FlyAround, close.Match)
"""The kinds that steer to a place against the target, and so need it to be free."""
