"""Steps in the target's orbital frame."""

from flatsat_core.mission.schema.steps import far
from fsw.manoeuvres.step import Runners
from fsw.proximity.far_steps.along_track import ClosingIn, Matching
from fsw.proximity.far_steps.ellipse import Circling
from fsw.proximity.far_steps.points import Holding, Transferring
from fsw.proximity.far_steps.ranging import DriftingToRange

RUNNERS: Runners = {
    far.Transfer: Transferring,
    far.Hold: Holding,
    far.MatchOrbit: Matching,
    far.CloseIn: ClosingIn,
    far.DriftToRange: DriftingToRange,
    far.Ellipse: Circling,
}
