"""Whether a serial line can carry a board's traffic."""

from flatsat_core.link.board.bodies import COMMANDS, OUTPUTS, REPORTS, STIMULI
from flatsat_core.link.board.messages import HEADER
from flatsat_core.mission.schema.boards import Board
from flatsat_core.mission.schema.mission import Mission
from hil.boards.starts import report_period_s

_BITS_AN_OCTET = 10  # with the start and stop bits
_FRAMING_OCTETS = HEADER.size + 4 + 3  # the CRC, COBS's own byte and two zeros
# Those that the flight software commands in every cycle.
_STEERED = ("wheel", "torquer")


def needed_baud(mission: Mission, board: Board) -> float:
    """In the busier direction, at speed 1, with every device on."""
    rate_hz = mission.control_rate_hz
    out = back = sensing_hz = driving_hz = 0.0
    for device in board.devices:
        kind, report_hz = mission.devices[device].kind, 1.0 / report_period_s(mission, device)
        sensing_hz = max(sensing_hz, report_hz)
        back += report_hz * (_FRAMING_OCTETS + REPORTS[kind].itemsize)
        if device in board.stimulated:
            out += report_hz * (_FRAMING_OCTETS + STIMULI[kind].itemsize)
        if kind in _STEERED:
            driving_hz = rate_hz
            out += rate_hz * (_FRAMING_OCTETS + COMMANDS[kind].itemsize)
            back += rate_hz * (_FRAMING_OCTETS + OUTPUTS[kind].itemsize)
    return _BITS_AN_OCTET * (max(out, back) + (sensing_hz + driving_hz) * _FRAMING_OCTETS)
