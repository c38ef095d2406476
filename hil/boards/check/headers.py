"""The duties that hold for every message, judged on all that the board has sent."""

from itertools import pairwise

from flatsat_core.link.board.messages import Type, printable
from flatsat_core.link.device_messages import LAST_SEQUENCE
from hil.boards.check.probe import Probe, Stamp
from hil.boards.check.verdicts import Breach, LeftOut, NotApplicable

_SHORTEST_SPAN_S = 1.0
_REBOOT = "Find what resets the board: a watchdog, a brown-out, or a fault in the firmware."


def frames(probe: Probe) -> str:
    if probe.damaged:
        raise Breach(f"{len(probe.damaged)} were damaged; in the first case, {probe.damaged[0]}")
    seen = f"{len(probe.heard)} messages, none damaged"
    if lines := probe.stray.strip().splitlines():
        return f"{seen}; between them came {printable(lines[-1])[:60]!r}"
    return seen


def not_retained(probe: Probe) -> str:
    if (retained := getattr(probe.wire, "retained", None)) is None:
        raise NotApplicable("only MQTT retains")
    if retained:
        raise Breach("the broker holds a retained message on TOPIC/to-bench")
    return "the broker held no message of the board's"


def sequence(probe: Probe) -> str:
    for before, after in pairwise(probe.since(0)):
        if after.sequence != before.sequence % LAST_SEQUENCE + 1:
            seen = f"{before.sequence} was followed by {after.sequence}"
            if after.time_us < before.time_us and after.type == Type.HELLO:
                raise Breach(f"{seen} and a HELLO: it rebooted", _REBOOT)
            raise Breach(seen)
    return f"{len(probe.heard)} messages, with no gap or repeat"


def reply_to(probe: Probe) -> str:
    if wrong := probe.wrong_replies:
        raise Breach(f"wrong in {len(wrong)} messages: {wrong[0]}")
    return f"right in {probe.replies} answers"


def clock(probe: Probe) -> str:
    dones = probe.since(0, Type.DONE)
    for before, after in pairwise(dones):
        if after.time_us < before.time_us:
            raise Breach(f"time_us fell from {before.time_us} to {after.time_us}")
    if not probe.stamps:
        raise LeftOut("no DONE could be matched with its SYNC; see `reply-to`")
    probe.listen(_SHORTEST_SPAN_S - probe.stamps[-1].asked_s + probe.stamps[0].asked_s)
    for _ in range(5):
        probe.exchange()
    first, last = _sharpest(probe.stamps[:5]), _sharpest(probe.stamps[-5:])
    board_s = last.board_s - first.board_s
    # The true rate lies between these, however long the messages took.
    least = board_s / (last.answered_s - first.asked_s)
    most = board_s / max(last.asked_s - first.answered_s, 1e-9)
    seen = f"its clock runs at {least:.4g} times ours"
    factor = 1 + probe.options.clock_tolerance
    if least > factor or most < 1 / factor:
        raise Breach(seen)
    return seen


def _sharpest(stamps: list[Stamp]) -> Stamp:
    return min(stamps, key=lambda stamp: stamp.answered_s - stamp.asked_s)
