"""The export, as the schema and space_packet_parser read it."""

import math
import re

import pytest
import space_packet_parser
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from flatsat_core.link.time_code import EPOCH
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.fields import Kind
from flatsat_core.mission.xtce import spell, to_xtce
from fsw.app import build_dictionary
from fsw.standard_apps import flight_apps
from tests.flatsat_core.mission.xtce.samples import MARKUP, TIME_S, packets
from tests.fsw.computer_rig import small_mission

pytestmark = pytest.mark.filterwarnings("error")
XML_XSD = """<schema xmlns="http://www.w3.org/2001/XMLSchema"
  targetNamespace="http://www.w3.org/XML/1998/namespace"><attribute name="base" type="anyURI"/>
</schema>"""


class Offline(etree.Resolver):
    """Stands in for the schema's one import, of which it uses one attribute."""

    def resolve(self, url, public_id, context):
        return self.resolve_string(XML_XSD, context) if url.endswith("/xml.xsd") else None


@pytest.fixture(scope="module")
def schema(reference):
    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(Offline())
    return etree.XMLSchema(etree.parse(reference / "packets/xtce/SpaceSystem_1.2.xsd", parser))


@pytest.fixture(scope="module")
def document(dictionary):
    return to_xtce(dictionary, "horus")


@pytest.fixture(scope="module")
def definition(document, tmp_path_factory):
    path = tmp_path_factory.mktemp("xtce") / "horus.xml"
    path.write_bytes(document)
    return space_packet_parser.load_xtce(path)


def test_it_is_valid_xtce(schema, document):
    schema.assertValid(etree.fromstring(document))


def test_a_mission_with_next_to_nothing_is_valid_too(schema):
    for dictionary in Dictionary(1), build_dictionary(small_mission(), flight_apps([])):
        schema.assertValid(etree.fromstring(to_xtce(dictionary, "bare")))


def test_the_header_holds_the_hash(dictionary, document):
    assert int(etree.fromstring(document).find("{*}Header").get("version"), 16) == dictionary.hash


def test_users_text_stays_text(definition):
    assert definition.parameters["kiln-gain"].short_description == MARKUP + "\ufffd"
    assert definition.parameters["kiln-wall_c-gr~c3~b6~c3~9fe"].parameter_type.unit == "°C"


@pytest.mark.parametrize("rows", [0, 1])
def test_space_packet_parser_reads_what_our_decoder_reads(dictionary, definition, rows):
    for packet, expected in packets(dictionary, rows):
        parsed = definition.parse_bytes(packet)
        assert parsed["PUS_TIME"] == TIME_S + EPOCH.timestamp()
        assert parsed["PKT_CRC"] == int.from_bytes(packet[-2:])
        for name, (field, value) in expected.items():
            if field.kind is Kind.TIME:
                value += EPOCH.timestamp()
            elif field.kind is Kind.NAME:
                value = value.ljust(field.max_octets, "\0")
            assert parsed[name] == (pytest.approx(value, 1e-12) if field.calibration else value)


def test_space_packet_parser_warns_that_it_read_only_the_first_of_several_rows(
    dictionary, definition
):
    packet = next(
        p for p, named in packets(dictionary, 2) if "storage-summary--rows--store" in named
    )
    with pytest.warns(UserWarning, match="Number of bits parsed"):
        parsed = definition.parse_bytes(packet)
    assert parsed["storage-summary--rows"] == 2
    assert "PKT_CRC" not in parsed


def test_a_missing_reading_is_not_a_number(dictionary, definition):
    packet = next(p for p, named in packets(dictionary) if "kiln-lit_at" in named)
    missing = packet[:22] + b"\xff" + packet[23:]
    assert math.isnan(definition.parse_bytes(missing)["kiln-wall_c-a-b"])


@given(st.text(".-~_a2dé /:[", max_size=8))
def test_a_spelling_is_legal_and_can_be_undone(name):
    spelt = spell(name)
    assert re.fullmatch(r"[\w~]+(-[\w~]+)*", spelt, re.ASCII)
    octets = re.sub(rb"~(..)", lambda m: bytes([int(m[1], 16)]), b"\n".join(_parts(spelt)))
    assert octets.decode().replace("\n", ".") == name


def _parts(spelt):
    return [b"" if part == "~" else part.encode() for part in spelt.split("-")]
