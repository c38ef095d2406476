"""Both ends of the link, joined by the test's own hands."""

from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.stack.channels import Stream
from flatsat_core.link.stack.flight_end import FlightEnd
from flatsat_core.link.stack.ground_end import GroundEnd
from flatsat_core.mission.schema.link import Link
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import MemoryMedium

MASTER, FIRST, SECOND = (bytes(range(start, start + 32)) for start in (1, 70, 140))


def some_keys():
    return Keys(MASTER, {1: FIRST, 2: SECOND})


class Ends:
    """It starts with COP-1 open, as the ground has had one CLCW."""

    def __init__(self, **link):
        self.link = Link.model_validate({"frame_length": 120, "tc_frame_length": 80, **link})
        self.keys = some_keys()
        self.flight_medium, self.ground_medium = MemoryMedium(), MemoryMedium()
        self.reset_flight()
        self.restart_ground()

    def reset_flight(self):
        self.flight = FlightEnd(self.link, self.keys, Ledger(self.flight_medium, "link"))

    def restart_ground(self):
        self.ground = GroundEnd(self.link, self.keys, Ledger(self.ground_medium, "link"), 5.0)
        self.hear(self.flight.idle_frame())

    def tc_frames(self, packet, expedited=False):
        (self.ground.send_expedited if expedited else self.ground.send)(packet)
        return list(iter(lambda: self.ground.next_frame(0.0), None))

    def tm_frames(self, packet, stream=Stream.LIVE):
        self.flight.queues[stream].push(packet)
        return list(iter(self.flight.next_frame, None))

    def deliver(self, *frames):
        return [packet for frame in frames for packet in self.flight.receive(frame)]

    def hear(self, *frames):
        arrivals = self.ground.receive((0.0, frame) for frame in frames)
        return [packet for arrival in arrivals for packet in arrival.packets]


def causes(end):
    return {cause.value: count for cause, count in end.refused.items() if count}
