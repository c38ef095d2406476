"""The export, in a real Yamcs that exchanges packets with our flight computer over TCP."""

import math
import socket
from datetime import datetime
from pathlib import Path

import pytest

from flatsat.yamcs import INSTANCE, Ports, write_configuration
from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.link.pus import command_packet, pack_tm, request_id, unpack_tc, unpack_tm
from flatsat_core.link.time_code import onboard_time, utc_time
from flatsat_core.link.time_packet import TimeReport, pack_time_report
from flatsat_core.mission.fields import Kind
from flatsat_core.mission.xtce import spell
from fsw.computer import FlightComputer
from fsw.services.commands import Commands
from fsw.standard_apps import flight_apps
from ground.front_end import Layers
from tests.flatsat_core.mission.xtce.samples import MARKUP, TIME_S, Kiln, packets, sample_row
from tests.yamcs_rig import LOOPBACK, Refused, eventually, free_ports, plain, running_yamcs

pytestmark = pytest.mark.slow


class Spacecraft:
    """The far end of Yamcs's link, and a flight computer whose own radio is silent."""

    def __init__(self, mission, port):
        self._port, self._mission, self._count = port, mission, 0
        self._stream = port.makefile("rb")
        self.boot()

    def boot(self):
        mission, self.made = self._mission, []
        apps = flight_apps([Kiln])
        self.computer = FlightComputer(mission, apps, DeviceBus(mission), self, mission.epoch)
        self.computer.flight.outbox.sinks.append(lambda _, packet: self.made.append(packet))

    def receive(self):
        return []

    def transmit(self, data):
        pass

    def backlog_s(self):
        return 0.0

    def uplinked(self):
        header = self._stream.read(6)
        return header + self._stream.read(int.from_bytes(header[4:]) + 1)

    def execute(self, packet):
        """What the computer says to a request."""
        self.made.clear()
        self.computer.flight.app(Commands).receive(packet)
        return list(self.made)

    def downlink(self, yamcs, *packets):
        """Returns once Yamcs has processed them. Each is followed by a numbered time packet."""
        for packet in packets:
            self._count += 1
            marker = pack_time_report(TimeReport(self._count, 3, TIME_S, 1, self._count))
            self._port.sendall(packet + marker)
            eventually(lambda: yamcs.value("TIME_FRAME_COUNT") == self._count % 256)


@pytest.fixture(scope="module")
def servers():
    with socket.create_server((LOOPBACK, 0)) as one, socket.create_server((LOOPBACK, 0)) as other:
        yield one, other


@pytest.fixture(scope="module")
def yamcs(mission, dictionary, servers, tmp_path_factory):
    folder = tmp_path_factory.mktemp("yamcs")
    ports = Ports(*free_ports(1), *(server.getsockname()[1] for server in servers))
    write_configuration(folder, mission, dictionary, Layers(), ports)
    with running_yamcs(folder, "horus", ports.http) as server:
        yield server


@pytest.fixture(scope="module")
def spacecraft(mission, servers, yamcs):
    with servers[0].accept()[0] as port:
        port.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port.settimeout(60)
        yield Spacecraft(mission, port)


def seconds(text):
    return onboard_time(datetime.fromisoformat(text))


def argument(field, value):
    """A value as the HTTP API takes it."""
    if field.kind is Kind.TIME:
        return utc_time(value).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    if field.kind is Kind.GROUP:
        rows = [arguments(field.members, row) for row in value]
        return [next(iter(row.values())) for row in rows] if len(field.members) == 1 else rows
    return value.hex() if isinstance(value, bytes) else str(value)


def arguments(fields, values):
    return {f.name: argument(f, values[f.name]) for f in fields if f.name in values}


def forms(command):
    """Each XTCE command that stands for one of ours: its name, its arguments, and ours."""
    name, fields = spell(command.name), command.arguments
    deciding = {field.present_when[0] for field in fields if field.present_when}
    deciding |= {fields[n - 1].name for n, field in enumerate(fields) if field.kind is Kind.DEDUCED}
    if not deciding:
        values = sample_row(fields)
        yield name, arguments(fields, values), values
    for selector in (field for field in fields if field.name in deciding):
        for label in selector.choices:
            values = sample_row(fields, **{selector.name: label})
            given = {
                field.name: argument(field.variants.get(label, field), values[field.name])
                for field in fields
                if field.name in values and field is not selector
            }
            yield name if label == selector.default else f"{name}--{spell(label)}", given, values


def test_yamcs_starts_without_a_warning(yamcs):
    start_up = yamcs.log().partition("Yamcs started")[0]
    assert "XTCE file parsing finished" in start_up
    assert [line for line in start_up.splitlines() if "WARN" in line or "SEVERE" in line] == []


def test_yamcs_has_no_socket_off_loopback(yamcs, spacecraft):
    if not (process := Path(f"/proc/{yamcs.process.pid}")).exists():
        pytest.skip("only Linux lists a process's sockets in /proc")
    held = {str(file.readlink()) for file in (process / "fd").iterdir() if file.exists()}
    tables = [process / "net" / name for name in ("tcp", "tcp6", "udp", "udp6")]
    rows = [row.split() for t in tables if t.exists() for row in t.read_text().splitlines()[1:]]
    addresses = [row[1].split(":")[0] for row in rows if f"socket:[{row[9]}]" in held]
    assert len(addresses) >= 2
    assert all(address.endswith("0100007F") for address in addresses)


@pytest.mark.parametrize("rows", [0, 1, 3])
def test_yamcs_reads_what_our_decoder_reads(dictionary, yamcs, spacecraft, rows):
    for packet, expected in packets(dictionary, rows):
        spacecraft.downlink(yamcs, packet)
        shown = yamcs.parameters([*expected, "PUS_TIME"])
        (stamp,) = {seconds(value["generationTime"]) for value in shown.values()}
        assert stamp == pytest.approx(TIME_S, abs=0.0011)  # Yamcs's CUC decoder is good to 1 ms
        assert seconds(plain(shown["PUS_TIME"]["engValue"])) == TIME_S
        for name, (field, value) in expected.items():
            read = plain(shown[name]["engValue"])
            if field.kind is Kind.TIME:
                read = seconds(read)
            elif field.kind is Kind.NAME:
                read = read.rstrip("\0")
            assert read == (pytest.approx(value, 1e-12) if isinstance(value, float) else value), (
                name
            )
    assert seconds(yamcs.value("TIME_REPORTED")) == TIME_S


def test_live_housekeeping_shows_alarms_and_missing_readings(dictionary, yamcs, spacecraft):
    spacecraft.boot()
    packet = command_packet(dictionary, "housekeeping.report_once", {"report": "kiln"}, 1)
    spacecraft.downlink(yamcs, *spacecraft.execute(packet))
    names = [spell(name) for name in dictionary.structures["kiln"].names]
    shown = yamcs.parameters(names)
    mild, hot, cold, missing, *_ = (shown[name] for name in names)
    assert plain(mild["engValue"]) == pytest.approx(20, abs=0.5)
    assert mild["monitoringResult"] == "IN_LIMITS"
    assert (hot["monitoringResult"], hot["rangeCondition"]) == ("WARNING", "HIGH")
    assert (cold["monitoringResult"], cold["rangeCondition"]) == ("WARNING", "LOW")
    assert missing["acquisitionStatus"] == "INVALID"
    alarms = yamcs.api(f"processors/{INSTANCE}/realtime/alarms")["alarms"]
    assert set(names[1:3]) <= {alarm["id"]["name"] for alarm in alarms}


def test_a_reading_is_good_again_straight_after_a_missing_one(dictionary, yamcs, spacecraft):
    good = next(packet for packet, named in packets(dictionary) if "kiln-lit_at" in named)
    data = unpack_tm(good).data
    missing = pack_tm(dictionary.apid, 1, 3, 25, TIME_S, data[:2] + b"\xff" + data[3:])
    spacecraft.downlink(yamcs, missing, missing, good)
    assert not math.isnan(yamcs.value("kiln-wall_c-a-b"))


def test_an_event_reads_as_its_sentence(dictionary, yamcs, spacecraft):
    spacecraft.made.clear()
    spacecraft.computer.apps["kiln"].cracked(depth_mm=1.234, note=MARKUP)
    spacecraft.downlink(yamcs, *spacecraft.made)
    text = f"Crack of 1.23 mm, (sic): {MARKUP}"
    (event,) = eventually(lambda: [e for e in yamcs.events() if e["message"] == text])
    assert (event["type"], event["severity"]) == ("kiln.cracked", "CRITICAL")


def test_every_command_is_encoded_as_ours_is_and_accepted(dictionary, yamcs, spacecraft):
    tried = set()
    for command in dictionary.commands.values():
        for name, given, values in forms(command):
            yamcs.command(name, **given)
            packet = spacecraft.uplinked()
            count = unpack_tc(packet).sequence_count
            assert packet.hex() == command_packet(dictionary, command.name, values, count).hex(), (
                name
            )
            if command.hazardous:
                arm = command_packet(dictionary, "arming.arm", {"command": command.name}, 0)
                spacecraft.execute(arm)
            first = unpack_tm(spacecraft.execute(packet)[0])
            assert (first.service, first.subtype, first.data) == (1, 1, request_id(packet)), name
            tried.add(name)
    listed = yamcs.api(f"mdb/{INSTANCE}/commands?limit=1000")["commands"]
    assert tried == {command["name"] for command in listed if not command.get("abstract")}
    critical = {c["name"] for c in listed if c.get("significance", {}).get("consequenceLevel")}
    assert "kiln-fire" in critical
    assert "kiln-hold" not in critical


def test_defaults_are_ours(dictionary, yamcs, spacecraft):
    yamcs.command("kiln-fire")
    packet = spacecraft.uplinked()
    assert packet == command_packet(dictionary, "kiln.fire", {}, unpack_tc(packet).sequence_count)


@pytest.mark.parametrize("trim", [-19.99, -0.296, -0.07, 0.0, 0.29, 0.296, 1.15, 30])
def test_a_calibrated_argument_becomes_the_nearest_counts(dictionary, yamcs, spacecraft, trim):
    yamcs.command("kiln-fire", trim=trim)
    expected = dictionary.commands["kiln.fire"].encode({"trim": trim})
    assert unpack_tc(spacecraft.uplinked()).data == expected


@pytest.mark.parametrize("given", [{"trim": 30.5}, {"valve": "ajar"}, {"note": "x" * 256}])
def test_yamcs_refuses_what_we_would(yamcs, given):
    with pytest.raises(Refused):
        yamcs.command("kiln-fire", **given)


def test_verification_reports_decide_each_commands_outcome(yamcs, spacecraft):
    spacecraft.boot()
    unanswered = yamcs.command("test-ping")
    spacecraft.uplinked()
    good = yamcs.command("test-ping")
    bad = yamcs.command("heaters-set_band", zone="battery", low_c=20, high_c=10)
    for _ in good, bad:
        spacecraft.downlink(yamcs, *spacecraft.execute(spacecraft.uplinked()))

    def outcome(command):
        return yamcs.history(command).get("CommandComplete_Status")

    assert eventually(lambda: outcome(good)) == "OK"
    assert eventually(lambda: outcome(bad)) == "NOK"
    assert outcome(unanswered) is None
    assert yamcs.history(good)["Verifier_Accepted_Status"] == "OK"
    assert "low_c must be below high_c" in yamcs.history(bad).values()
