"""Steps in the target's own frame, and after capture."""

from flatsat_core.mission.schema.steps import close
from fsw.manoeuvres.step import Runners
from fsw.proximity.close_steps.approach import Approaching
from fsw.proximity.close_steps.detumble import Detumbling
from fsw.proximity.close_steps.fly_around import FlyingAround
from fsw.proximity.close_steps.match import Matching
from fsw.proximity.close_steps.retreat import Retreating

RUNNERS: Runners = {
    close.FlyAround: FlyingAround,
    close.Match: Matching,
    close.Approach: Approaching,
    close.Detumble: Detumbling,
    close.Retreat: Retreating,
}
