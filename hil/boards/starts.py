"""What each unit is told as it is started."""

import math

from flatsat_core.link.board.messages import Start
from flatsat_core.mission.schema.boards import Board
from flatsat_core.mission.schema.mission import Mission
from hil.boards.board import Timing
from hil.boards.matching import role_of
from hil.devices.core import TIME_TOLERANCE_S

# Of the wall's. At a high speed, a time-out that was scaled further would trip on jitter alone.
SHORTEST_TIMEOUT_S = 0.5


def report_period_s(mission: Mission, device: str) -> float:
    return 1.0 / min(mission.devices[device].rate_hz, mission.control_rate_hz)


def starts_of(mission: Mission, board: Board, timing: Timing) -> dict[str, Start]:
    """A paced board counts on its own clock, so its spans are scaled by the speed."""
    speed = 1.0 if timing.lockstep else timing.speed or 1.0
    starts = {}
    for device in board.devices:
        timeout_s = getattr(mission.devices[device], "command_timeout_s", 0.0)
        if timeout_s and device in board.stimulated:
            # The bench times it out in the first cycle that is this late, unless that very cycle
            # renews the command. So the board must not shut a valve before that cycle is over.
            rate_hz = mission.control_rate_hz
            timeout_s = (math.ceil((timeout_s - TIME_TOLERANCE_S) * rate_hz) + 0.5) / rate_hz
        starts[device] = Start(
            role_of(board, device),
            timing.lockstep,
            report_period_s(mission, device) / speed,
            max(timeout_s / speed, min(timeout_s, SHORTEST_TIMEOUT_S)),
        )
    return starts
