"""Steps that change the vehicle's own orbit."""

from flatsat_core.mission.schema.steps.orbit import (
    Burn,
    Deorbit,
    Hohmann,
    NodeWait,
    Phasing,
    Spiral,
)
from fsw.manoeuvres.orbit_steps.burns import Burning, Deorbiting
from fsw.manoeuvres.orbit_steps.hohmann import Transferring
from fsw.manoeuvres.orbit_steps.low_thrust import Spiralling, WaitingForNode
from fsw.manoeuvres.orbit_steps.phasing import Phaser
from fsw.manoeuvres.step import Runners

RUNNERS: Runners = {
    Burn: Burning,
    Deorbit: Deorbiting,
    Hohmann: Transferring,
    Phasing: Phaser,
    NodeWait: WaitingForNode,
    Spiral: Spiralling,
}
