"""`flatsat decode` on what HORUS sends, by its dictionary and by its exported XTCE."""

import math

import pytest

from flatsat.loading import load_mission, load_scenario
from flatsat.runner import run
from flatsat_core.link.coding.cadu import CaduCodec
from flatsat_core.link.coding.cltu import encode_cltu
from flatsat_core.link.defined_structures import define_structure, layout_tag
from flatsat_core.link.frames.downlink import DownlinkFrame
from flatsat_core.link.frames.integrity import with_fecf
from flatsat_core.link.frames.packets import idle_packet, split_packets
from flatsat_core.link.frames.tc import UNLOCK, FrameType, TcFrame
from flatsat_core.link.pus import FailureCode, command_packet, pack_tm
from flatsat_core.link.pus_layouts.housekeeping import STRUCTURE_REPORT
from flatsat_core.link.pus_reports import Stage, Verification
from flatsat_core.link.sdls.counters import Direction
from flatsat_core.link.stack import formats
from flatsat_core.mission.fields import encode_fields
from flatsat_core.mission.xtce import spell, to_xtce
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import MemoryMedium
from tests.flatsat_core.mission.xtce import samples
from tests.ground.decoding.captures import Pipe, decoded, read


@pytest.fixture(scope="module")
def dictionary():
    return load_mission("horus").dictionary


@pytest.fixture(scope="module")
def xtce(dictionary, tmp_path_factory):
    (path := tmp_path_factory.mktemp("horus") / "horus.xml").write_bytes(
        to_xtce(dictionary, "horus")
    )
    return path


@pytest.mark.slow
def test_a_run_folder_reads_the_same_by_dictionary_and_by_xtce(tmp_path, xtce):
    run("horus/leop", duration_s=1000, out=tmp_path / "run")
    ours, counts, packets = decoded(tmp_path, tmp_path / "run", "--mission", "horus")
    theirs, other_counts, _ = decoded(tmp_path, tmp_path / "run", "--xtce", xtce)
    assert packets == (tmp_path / "run/downlink.ccsds").read_bytes()
    assert len(ours) == len(split_packets(packets)[0])
    assert not any([*counts["problems"].values(), *other_counts["problems"].values()])
    assert {"verification.completion", "test.alive"} <= {line["name"] for line in ours}
    assert any(line.get("text", "").startswith("Carrier lock") for line in ours)
    pairs = [(a, b) for a, b in zip(ours, theirs, strict=True) if a.get("subtype") == 25]
    assert pairs
    for by_dictionary, by_xtce in pairs:
        assert by_dictionary["time"] == by_xtce["values"]["PUS_TIME"]
        expected = {spell(name): value for name, value in by_dictionary["values"].items()}
        assert {name: by_xtce["values"][name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("rows", [0, 1, 3])
def test_every_kind_of_packet_is_read_to_its_end_both_ways(dictionary, xtce, rows):
    sent = [packet for packet, _ in samples.packets(dictionary, rows)]
    for means in ({"mission": "horus"}, {"xtce": xtce}):
        packets, decoder = read(b"".join(sent), **means)
        assert ([each.data for each in packets], decoder.warnings) == (sent, [])
        assert [(each.name, each.detail) for each in packets if each.problem or each.unread] == []


def test_a_missing_reading_is_not_a_number(dictionary, xtce):
    structure = next(s for s in dictionary.structures.values() if "power.battery_v" in s.names)
    fields = [entry.field for entry in structure.parameters]
    values = samples.sample_row(fields) | {"power.battery_v": math.nan}
    data = structure.id.to_bytes(2) + encode_fields(fields, values)
    for means, name in (
        ({"mission": "horus"}, "power.battery_v"),
        ({"xtce": xtce}, "power-battery_v"),
    ):
        (packet,), _ = read(pack_tm(1, 0, 3, 25, 0, data), **means)
        assert (packet.raw[name], str(packet.values[name])) == (0xFFFF, "nan")


def test_a_scenario_gives_the_reports_of_its_overrides(tmp_path):
    (scenario := tmp_path / "mine.toml").write_text(
        'extends = "horus/leop"\n[overrides.data_handling.reports.mine]\n'
        'parameters = ["power.battery_v"]\nperiod_s = 10\n'
    )
    structure = load_scenario(scenario).spacecraft.dictionary.structures["mine"]
    values = {"power.battery_v": 28}
    data = structure.id.to_bytes(2) + encode_fields([structure.parameters[0].field], values)
    (packet,), _ = read(pack_tm(1, 0, 3, 25, 0, data), mission=scenario)
    assert packet.values == pytest.approx(values)


def test_commands_failures_and_rows(dictionary, xtce):
    request = command_packet(dictionary, "modes.set", {"mode": "safe"}, 77)
    failure = Verification(request[:4], Stage.START, FailureCode.REJECTED, "too dark")
    report, names = dictionary.reports["parameters.values"], list(dictionary.parameters)[:3]
    defaults = [dictionary.parameters[name].field.default for name in names]
    rows = [{"parameter": n, "value": v} for n, v in zip(names, defaults, strict=True)]
    stream = request + pack_tm(1, 0, 1, failure.subtype, 0, failure.encode())
    stream += pack_tm(1, 1, report.service, report.subtype, 0, report.encode(rows))
    stream += pack_tm(1, 2, 200, 1, 0)
    (command, refusal, answer, unknown), _ = read(stream, mission="horus")
    assert (command.name, command.values["mode"]) == ("modes.set", "safe")
    assert refusal.text == "request 77 failed: rejected: too dark"
    assert answer.values == {"parameter": names, "value": pytest.approx(defaults)}
    assert (unknown.problem, unknown.service) == ("undescribed", 200)
    (_, refusal, answer, _), _ = read(stream, xtce=xtce)
    assert "too dark" in refusal.values.values()
    found = [answer.values[spell(name)][n] for n, name in enumerate(names)]
    assert found == pytest.approx(defaults)


def test_housekeeping_defined_in_flight_is_read_by_its_own_layout(dictionary):
    def layout(name, value):
        structure = define_structure(dictionary, "spare_1", [name])
        row = {"report": "spare_1", "enabled": True, "interval_cycles": 10, "arrays": 0}
        told = dictionary.reports[STRUCTURE_REPORT].encode([row | {"parameters": [name]}])
        data = structure.id.to_bytes(2) + encode_fields(
            [structure.parameters[0].field], {name: value}
        )
        tag = layout_tag(dictionary, structure)
        return pack_tm(1, 0, 3, 10, 0, told), pack_tm(1, 0, 3, 25, 0, data, destination_id=tag)

    def reports(source):
        packets, _ = read(source, mission="horus")
        return [each.detail or each.values for each in packets if each.subtype == 25]

    (first, volts), (second, charge) = layout("power.battery_v", 28), layout("power.charge", 0.5)
    stream = first + volts + charge + second + volts + charge
    expected = [{"power.battery_v": 28}, {"power.charge": 0.5}] * 2
    assert reports(stream) == expected
    expected[1] = "no TM[3,10] has given the layout of this report, which was defined in flight"
    assert reports(Pipe(stream)) == expected


@pytest.fixture
def mission(tmp_path, monkeypatch):
    (path := tmp_path / "mine.toml").write_text(
        'extends = "horus"\n[link.security]\nkey_variable = "TEST_KEYS"\nsecure_control = true\n'
    )
    monkeypatch.setenv("TEST_KEYS", "1 = " + "ab" * 32)
    return path


@pytest.mark.parametrize("frames", ["tc", "cltu"])
def test_secured_commands_open_and_altered_or_bare_ones_are_refused(dictionary, mission, frames):
    link = load_mission(mission).mission.link
    security = formats.associations(link, None, Ledger(MemoryMedium(), "x"), Direction.UP)
    secured, bare = formats.tc_format(link, security), formats.tc_format(link, None)
    request = command_packet(dictionary, "modes.set", {"mode": "safe"}, 1)
    frame = TcFrame(link.spacecraft_id, 0, FrameType.AD, 0, b"\xc0" + request)
    unlock = frame._replace(type=FrameType.BC, data=UNLOCK)
    good = secured.pack(frame)
    altered = with_fecf(good[:-3] + bytes([good[-3] ^ 1]))
    units = [secured.pack(unlock), good, altered, bare.pack(frame), bare.pack(unlock), good]
    if frames == "cltu":
        units = [encode_cltu(unit, link.tc_randomise) for unit in units]
    packets, decoder = read(b"".join(units), mission=mission, frames=frames)
    assert [(each.name, each.values["mode"]) for each in packets] == [("modes.set", "safe")] * 2
    assert (decoder.counts.frames, decoder.counts.refused_frames) == (3, 3)


@pytest.mark.slow
def test_encrypted_cadus_open_with_the_missions_keys_alone(mission):
    link = load_mission(mission).mission.link
    security = formats.associations(link, None, Ledger(MemoryMedium(), "x"), Direction.DOWN)
    layout, codec = formats.tm_format(link, security), CaduCodec(link.frame_length, link.rs_depth)
    stream = b""
    for n in range(4):
        packet = pack_tm(1, n, 17, 2, n)
        data = packet + idle_packet(layout.capacity(ocf=False) - len(packet))
        stream += codec.encode(layout.pack(DownlinkFrame(link.spacecraft_id, 0, n, 0, data)))
    packets, _ = read(stream, mission=mission, frames="cadu")
    assert [(each.name, each.time_s) for each in packets] == [("test.alive", n) for n in range(4)]
    packets, decoder = read(stream, mission="horus", frames="cadu")
    assert (packets, decoder.counts.refused_frames) == ([], 4)
    assert "link security refuses" in decoder.warnings[0]
