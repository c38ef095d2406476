"""Every command of a whole spacecraft, with data that is valid, cut short, changed or arbitrary."""

import random
from contextlib import suppress
from types import SimpleNamespace

import pytest
from puslib.packet import PusTmPacket

from flatsat_core.errors import InputError
from flatsat_core.link.defined_structures import DefinedStructures
from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.link.pus import (
    MAX_TC_OCTETS,
    TC_OVERHEAD_OCTETS,
    Telecommand,
    Telemetry,
    pack_tc,
    request_id,
    unpack_tm,
)
from flatsat_core.link.pus_reports import VERIFICATION_SUBTYPES, Verification, decode_report
from flatsat_core.mission.fields import encode_fields
from flatsat_core.mission.kinds import ENUMERATIONS, INTEGER_RANGES, NUMBER_RANGES, Kind
from fsw.computer import FlightComputer
from fsw.standard_apps import flight_apps

pytestmark = pytest.mark.slow

ROUNDS = 12
TEXTS = ["a", "b", "/", "/a", "*", "", "..", "é\0", "x" * 255]


class Fuzzer:
    def __init__(self, mission, seed):
        self.rng, self.sent = random.Random(seed), []
        radio = SimpleNamespace(receive=list, transmit=len, backlog_s=float)
        self.computer = FlightComputer(
            mission, flight_apps(), DeviceBus(mission), radio, mission.epoch
        )
        self.dictionary = self.computer.dictionary
        self.commands = list(self.dictionary.commands.values())
        self._listen()
        self.computer.on_reset.append(self._listen)

    def _listen(self):
        self.computer.flight.outbox.sinks.append(lambda _, packet: self.sent.append(packet))

    def value(self, field):
        rng, kind = self.rng, field.kind
        if field.default is not None and rng.random() < 0.5:
            return field.default
        if kind in ENUMERATIONS:
            return rng.choice(list(field.choices)[: rng.choice([2, 8, None])])
        if kind in NUMBER_RANGES:
            low, high = NUMBER_RANGES[kind]
            low = low if field.low is None else field.low
            high = high if field.high is None else field.high
            near = self.computer.clock.now_s * (kind is Kind.TIME) + rng.uniform(-1, 9)
            number = min(max(rng.choice([low, high, 0, 1, near, near, near]), low), high)
            return int(number) if kind in INTEGER_RANGES else number
        if kind is Kind.GROUP:
            return [self.row(field.members) for _ in range(rng.choice([0, 1, 1, 1, 3]))]
        if kind is Kind.PACKET:
            return self.packet(command := rng.choice(self.commands), self.valid(command))
        if kind is Kind.BYTES:
            return rng.randbytes(rng.choice([0, 1, 4, 40]))
        if kind is Kind.BOOL:
            return rng.random() < 0.5
        return rng.choice(TEXTS[: rng.choice([2, None])])

    def row(self, fields):
        values = {}
        for field in fields:
            layout = field.variants[list(values.values())[-1]] if field.variants else field
            values[field.name] = self.value(layout)
        return values

    def valid(self, command):
        with suppress(IndexError):  # an enumeration of nothing
            return command.leading_bytes + encode_fields(
                command.arguments, self.row(command.arguments)
            )
        return command.leading_bytes

    def variants(self, data):
        rng, changed = self.rng, bytearray(data or b"\0")
        for _ in range(rng.randint(1, 3)):
            changed[rng.randrange(len(changed))] = rng.choice(
                [0, 1, 0x7F, 0xFF, rng.randrange(256)]
            )
        cut = rng.randrange(len(data) + 1)
        arbitrary = data[:2] + rng.randbytes(rng.choice([max(0, len(data) - 2), rng.randrange(40)]))
        return [data, data[:cut], bytes(changed), arbitrary]

    def packet(self, command, data):
        data = data[: MAX_TC_OCTETS - TC_OVERHEAD_OCTETS]
        count = self.rng.randrange(1 << 14)
        return pack_tc(
            Telecommand(self.dictionary.apid, count, command.service, command.subtype, data)
        )

    def request(self, command, data):
        """The verification subtypes that a request gets at once. A control cycle follows it."""
        computer, packet = self.computer, self.packet(command, data)
        for hazard in self.commands if command.hazardous or len(data) > 13 else ():
            if hazard.hazardous:
                computer.flight.execute("arming.arm", command=hazard.name)
        first = len(self.sent)
        computer.apps["commands"].receive(packet)
        reports = [unpack_tm(sent) for sent in self.sent[first:]]
        computer.cycle(computer.cycles * computer.flight.cycle_s)
        return [r.subtype for r in reports if r.service == 1 and r.data[:4] == request_id(packet)]


@pytest.fixture(scope="module")
def flown(horus):
    fuzzer, outcomes = Fuzzer(horus, seed=1), []
    for _ in range(ROUNDS):
        for command in fuzzer.rng.sample(fuzzer.commands, len(fuzzer.commands)):
            for data in fuzzer.variants(fuzzer.valid(command)):
                outcomes.append((command.name, data, fuzzer.request(command, data)))
    return fuzzer, outcomes


def test_no_request_stops_the_computer_and_each_is_refused_or_accepted_and_started(flown):
    _, outcomes = flown
    for name, data, subtypes in outcomes:
        assert subtypes == [2] or subtypes[:2] in ([1, 3], [1, 4]), (name, data.hex())
    started = {name for name, _, subtypes in outcomes if 3 in subtypes}
    assert len(started) > 0.75 * len({name for name, *_ in outcomes})


def test_we_decode_all_that_was_sent(flown):
    fuzzer, _ = flown
    defined = DefinedStructures(fuzzer.dictionary)
    reports = [decode_report(fuzzer.dictionary, unpack_tm(p), defined) for p in fuzzer.sent]
    assert {r.subtype for r in reports if isinstance(r, Verification)} >= {1, 2, 3, 4, 7}


def test_puslib_parses_every_type_of_packet(flown):
    fuzzer, _ = flown
    outbox, dictionary = fuzzer.computer.flight.outbox, fuzzer.dictionary
    packets = {(p[7], p[8]): p for p in fuzzer.sent}
    for service, subtype in message_types(dictionary) - packets.keys():
        packets[service, subtype] = outbox.pack(service, subtype, b"\0\0")
    for packet in packets.values():
        theirs, ours = PusTmPacket.deserialize(packet), unpack_tm(packet)
        assert (theirs.apid, theirs.seq_count, theirs.service, theirs.subservice) == ours[:4]
        assert (float(theirs.time), bytes(theirs.source_data or b"")) == (ours.time_s, ours.data)
        assert (theirs.counter, theirs.destination) == (ours.type_count, ours.destination_id)


def message_types(dictionary):
    routine = {(3, 25), *((5, severity) for severity in range(1, 5))}
    return {*dictionary.reports_by_type, *routine, *((1, s) for s in VERIFICATION_SUBTYPES)}


def test_decoding_any_report_raises_only_input_error(flown):
    fuzzer, _ = flown
    dictionary, defined = fuzzer.dictionary, DefinedStructures(fuzzer.dictionary)
    real = {
        (p.service, p.subtype, p.data[:2] * (p.service == 5)): p
        for p in map(unpack_tm, fuzzer.sent)
    }
    seeds = [
        *real.values(),
        *(Telemetry(dictionary.apid, 0, *t, 0.0) for t in message_types(dictionary)),
    ]
    for event in dictionary.events.values():
        with suppress(IndexError):
            data = event.encode(fuzzer.row(event.fields))
            seeds.append(Telemetry(dictionary.apid, 0, 5, event.severity, 0.0, data))
    decoded = 0
    for packet in seeds * 10:
        for data in fuzzer.variants(packet.data):
            with suppress(InputError):
                decoded += bool(decode_report(dictionary, packet._replace(data=data), defined))
    assert len(seeds) * 5 < decoded < len(seeds) * 40
