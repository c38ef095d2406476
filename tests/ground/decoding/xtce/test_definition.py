"""Expected values are worked from the XTCE 1.2 schema's own descriptions."""

import math
import random
import warnings

import pytest
import space_packet_parser as spp
from hypothesis import given
from hypothesis import strategies as st

from tests.ground.decoding.captures import (
    container,
    definition,
    described,
    entry,
    integer,
    system,
    typed,
)

LITTLE = 'byteOrder="leastSignificantByteFirst"'
POLYNOMIAL = (
    '<PolynomialCalibrator><Term coefficient="1.5" exponent="0"/>'
    '<Term coefficient="2" exponent="2"/></PolynomialCalibrator>'
)
POINTS = '<SplinePoint raw="0" calibrated="10"/><SplinePoint raw="4" calibrated="30"/>'
LABELS = (
    '<IntegerDataEncoding/><EnumerationList><Enumeration value="0" label="off"/>'
    '<Enumeration value="1" label="n"/><Enumeration value="2" maxValue="5" label="high"/>'
    "</EnumerationList>"
)
N = integer("n", 8)


def fixed(value):
    return f"<FixedValue>{value}</FixedValue>"


def dynamic(name, adjustment=""):
    adjustment = adjustment and f"<LinearAdjustment {adjustment}/>"
    return f'<DynamicValue><ParameterInstanceRef parameterRef="{name}"/>{adjustment}</DynamicValue>'


def equals(name, value, more=""):
    return f'<Comparison parameterRef="{name}" value="{value}" {more}/>'


def calibrated(calibrator, name="x", bits=8, attributes=""):
    inner = f"<DefaultCalibrator>{calibrator}</DefaultCalibrator>"
    return integer(name, bits, attributes, inner, "Float")


def text(size, attributes=""):
    return typed("String", "x", f"<StringDataEncoding {attributes}>{size}</StringDataEncoding>")


def array(name, of, *ends):
    dimensions = "".join(
        f"<Dimension><StartingIndex>{fixed(0)}</StartingIndex><EndingIndex>{end}</EndingIndex>"
        "</Dimension>"
        for end in ends
    )
    return typed(
        "Array", name, f"<DimensionList>{dimensions}</DimensionList>", f'arrayTypeRef="{of}"'
    )


def aggregate(name, **members):
    listed = "".join(f'<Member name="{key}" typeRef="{kind}"/>' for key, kind in members.items())
    return typed("Aggregate", name, f"<MemberList>{listed}</MemberList>")


def at(bits, anchor):
    tag = "LocationInContainerInBits"
    return f'<{tag} referenceLocation="{anchor}">{fixed(bits)}</{tag}>'


def time(epoch):
    encoding = '<Encoding scale="0.5" offset="60"><IntegerDataEncoding/></Encoding>'
    return typed(
        "AbsoluteTime", "x", f"{encoding}<ReferenceTime><Epoch>{epoch}</Epoch></ReferenceTime>"
    )


@st.composite
def numbers(draw):
    types = []
    for n in range(draw(st.integers(1, 14))):
        bits = draw(st.sampled_from([8, 16, 32, 64]) | st.integers(1, 70))
        order = LITTLE * (bits % 8 == 0 and draw(st.booleans()))
        name = draw(st.sampled_from(["unsigned", "twosComplement", "IEEE754", "MILSTD_1750A"]))
        attributes = f'{order} encoding="{name}"'
        if name[0].isupper():
            bits = bits if bits in (16, 64) and name == "IEEE754" else 32
            encoding = f'<FloatDataEncoding sizeInBits="{bits}" {attributes}/>'
            types.append(typed("Float", f"p{n}", encoding))
        elif draw(st.booleans()):
            types.append(calibrated(POLYNOMIAL, f"p{n}", bits, attributes))
        else:
            types.append(integer(f"p{n}", bits, attributes))
    return types


@given(numbers(), st.integers(0, 7), st.integers(0, 999))
def test_fused_and_single_reads_agree_with_the_library(tmp_path_factory, types, lead, seed):
    folder, data = tmp_path_factory.mktemp("xtce"), random.Random(seed).randbytes(128)
    size = f"<SizeInBits>{fixed(8 + lead)}</SizeInBits>"  # so the run starts at any bit
    xml = system([typed("Binary", "b", f"<BinaryDataEncoding>{size}</BinaryDataEncoding>"), *types])
    readers = [definition(folder, xml, fused=fused) for fused in (True, False)]
    with warnings.catch_warnings(action="ignore"):
        theirs = spp.load_xtce(folder / "sat.xml").parse_bytes(data)
    raw = {name: value.raw_value for name, value in theirs.items()}
    for ours in (described(reader, data) for reader in readers):
        assert (repr(ours.values), repr(ours.raw)) == (repr(dict(theirs)), repr(raw))
    fused, single = (described(reader, data[: seed % 40]) for reader in readers)
    assert repr(fused) == repr(single)


@pytest.mark.parametrize(
    ("kind", "data", "value"),
    [
        (integer("x", 8, 'encoding="signMagnitude"'), "83", -3),
        (integer("x", 16, f'encoding="onesComplement" {LITTLE}'), "fcff", -3),
        (integer("x", 16, 'encoding="packedBCD"'), "1907", 1907),
        (integer("x", 16, 'encoding="BCD"'), "0402", 42),
        (
            integer(
                "x",
                16,
                inner='<ByteOrderList><Byte byteSignificance="0"/>'
                '<Byte byteSignificance="1"/></ByteOrderList>',
            ),
            "0102",
            0x201,
        ),
        (typed("Enumerated", "x", LABELS), "04", "high"),
        (typed("Enumerated", "x", LABELS), "09", None),
        (calibrated(f"<SplineCalibrator>{POINTS}</SplineCalibrator>"), "01", 15),
        (calibrated(f"<SplineCalibrator>{POINTS}</SplineCalibrator>"), "04", 30),
        (calibrated(f"<SplineCalibrator>{POINTS}</SplineCalibrator>"), "05", None),
        (calibrated(f'<SplineCalibrator extrapolate="true">{POINTS}</SplineCalibrator>'), "05", 35),
        (calibrated(f'<SplineCalibrator order="0">{POINTS}</SplineCalibrator>'), "03", 10),
        (
            calibrated(
                "<MathOperationCalibrator><ValueOperand>4</ValueOperand><ThisParameterOperand/>"
                "<Operator>/</Operator><Operator>ln</Operator></MathOperationCalibrator>"
            ),
            "08",
            math.log(0.5),
        ),
        (
            text(
                f"<SizeInBits><Fixed>{fixed(32)}</Fixed>"
                "<TerminationChar>3b</TerminationChar></SizeInBits>"
            ),
            "68693b21",
            "hi",
        ),
        (text('<Variable><LeadingSize sizeInBitsOfSizeTag="8"/></Variable>'), "026869", "hi"),
        (
            text("<SizeInBits><TerminationChar/></SizeInBits>", 'encoding="UTF-16"'),
            "010000680000",
            "Āh",
        ),
        (time("2000-01-01"), "03", "2000-01-01T00:01:01.500000Z"),
        (time("GPS"), "03", 61.5),
    ],
)
def test_types(tmp_path, kind, data, value):
    packet = described(definition(tmp_path, system([kind, N])), data + "2a")
    assert (packet.values, packet.problem) == ({"x": value, "n": 42}, None)


def test_context_calibrators_and_inherited_types(tmp_path):
    context = (
        f"<ContextCalibratorList><ContextCalibrator><ContextMatch>{equals('n', 1)}</ContextMatch>"
        f"<Calibrator>{POLYNOMIAL}</Calibrator></ContextCalibrator></ContextCalibratorList>"
    )
    types = [N, integer("x", 8, inner=context), typed("Float", "y", "", 'baseType="x"')]
    reader = definition(tmp_path, system(types))
    assert described(reader, "010203").values == {"n": 1, "x": 9.5, "y": 19.5}
    assert described(reader, "000203").values == {"n": 0, "x": 2, "y": 3}


def test_arrays_and_aggregates(tmp_path):
    types = [
        N,
        calibrated(POLYNOMIAL),
        array("tail", "n", dynamic("size", 'intercept="-1"')),
        aggregate("row", size="n", tail="tail", x="x"),
        array("rows", "row", dynamic("n", 'slope="1" intercept="-1"')),
        array("grid", "n", fixed(1), fixed(2)),
    ]
    entries = entry("n") + entry("rows") + entry("grid") + entry("row")
    reader = definition(tmp_path, system(types, container("c", entries)))
    packet = described(reader, "02 020a0b01 0002 010203040506 010700")
    assert packet.values == {
        "n": 2,
        "rows": [{"size": 2, "tail": [10, 11], "x": 3.5}, {"size": 0, "tail": [], "x": 9.5}],
        "grid": [[1, 2, 3], [4, 5, 6]],
        "row.size": 1,
        "row.tail": [7],
        "row.x": 1.5,
    }
    assert packet.raw["rows"][1]["x"] == 2
    short = described(reader, "ff 0001 00")
    assert (short.detail, len(short.raw["rows"])) == ("the packet ends before the end of rows", 1)


def test_locations_repeats_conditions_and_indirection(tmp_path):
    types = [N, *(integer(name, 8) for name in "abcd"), typed("Enumerated", "which", LABELS)]
    repeat = f"<RepeatEntry><Count>{dynamic('n')}</Count></RepeatEntry>"
    either = "".join(
        '<Condition><ParameterInstanceRef parameterRef="n"/>'
        f"<ComparisonOperator>==</ComparisonOperator><Value>{n}</Value></Condition>"
        for n in (2, 7)
    )
    either = f"<BooleanExpression><ORedConditions>{either}</ORedConditions></BooleanExpression>"
    entries = (
        entry("n")
        + f'<ContainerRefEntry containerRef="row">{repeat}</ContainerRefEntry>'
        + entry("b", f"<IncludeCondition>{either}</IncludeCondition>")
        + entry("c", f"<IncludeCondition>{equals('n', 3)}</IncludeCondition>")
        + entry("which", at(8, "previousEntry"))
        + '<IndirectParameterRefEntry><ParameterInstance parameterRef="which"/>'
        + "</IndirectParameterRefEntry>"
        + entry("d", at(8, "containerEnd"))
    )
    containers = container("top", entries) + container("row", entry("a", at(8, "containerStart")))
    packet = described(
        definition(tmp_path, system(types, containers)), "02 ff05ff06 0b ff01 63 0dff"
    )
    assert packet.values == {"n": 99, "a": [5, 6], "b": 11, "which": "n", "d": 13}


def included(name):
    return f'<ContainerRefEntry containerRef="{name}"/>'


def test_an_included_container_takes_its_stated_size(tmp_path):
    size = f"<BinaryEncoding><SizeInBits>{fixed(24)}</SizeInBits></BinaryEncoding><EntryList>"
    padded = container("row", entry("a")).replace("<EntryList>", size)
    containers = container("top", included("row") + entry("n")) + padded
    reader = definition(tmp_path, system([N, integer("a", 8)], containers))
    assert described(reader, "01 ffff 02").values == {"a": 1, "n": 2}
    assert described(reader, "01 ff").problem == "short"


def test_an_included_container_ends_after_its_furthest_entry(tmp_path):
    overlaid = container("row", entry("a") + entry("b", at(0, "containerStart")))
    containers = container("top", included("row") + entry("n")) + overlaid
    reader = definition(tmp_path, system([N, integer("a", 16), integer("b", 8)], containers))
    packet = described(reader, "0102 03")
    assert (packet.values, packet.unread) == ({"a": 258, "b": 1, "n": 3}, 0)


def test_an_included_container_goes_on_into_the_heir_that_matches(tmp_path):
    containers = (
        container("CCSDSPacket", included("record") + entry("z"))
        + container("record", entry("n"), attributes='abstract="true"')
        + container("narrow", entry("a"), "record", equals("n", 1))
        + container("wide", entry("b"), "record", equals("n", 2))
    )
    types = [N, integer("a", 8), integer("b", 16), integer("z", 8)]
    reader = definition(tmp_path, system(types, containers))
    assert described(reader, "01 05 07").values == {"n": 1, "a": 5, "z": 7}
    assert described(reader, "02 0005 07").values == {"n": 2, "b": 5, "z": 7}
    assert described(reader, "03 07").values == {"n": 3, "z": 7}


@pytest.mark.parametrize("fused", [True, False])
def test_a_calibrator_may_depend_on_a_value_later_in_the_packet(tmp_path, fused):
    context = (
        f"<ContextCalibratorList><ContextCalibrator><ContextMatch>{equals('gain', 3.5)}"
        f"</ContextMatch><Calibrator>{POLYNOMIAL}</Calibrator></ContextCalibrator>"
        "</ContextCalibratorList>"
    )
    types = [integer("x", 8, inner=context), calibrated(POLYNOMIAL, "gain")]
    reader = definition(tmp_path, system(types), fused=fused)
    assert described(reader, "0201").values == {"x": 9.5, "gain": 3.5}
    assert described(reader, "0200").values == {"x": 2, "gain": 1.5}


def test_nested_systems_and_inheritance(tmp_path):
    def inner(name, criteria, bits, base):
        heir = container("hk", entry("v"), base, criteria)
        return system([integer("v", bits)], heir, name, "")

    subsystems = inner("power", equals("../n", 1), 8, "/sat/head")
    subsystems += inner("adcs", equals("n", 1, 'comparisonOperator="&gt;"'), 16, "head")
    head = container("head", entry("n"), attributes='abstract="true"')
    xml = system([N], head, attributes='xmlns="http://www.omg.org/space/xtce"', inner=subsystems)
    power, adcs, other = (described(definition(tmp_path, xml), f"0{n}0102") for n in (1, 2, 0))
    assert (power.name, power.values, power.unread) == ("power/hk", {"n": 1, "power/v": 1}, 1)
    assert (adcs.name, adcs.values) == ("adcs/hk", {"n": 2, "adcs/v": 258})
    assert (other.problem, other.values) == ("undescribed", {"n": 0})
    forced = described(definition(tmp_path, xml, root="/sat/adcs/hk"), "000102")
    assert forced.values == {"n": 0, "adcs/v": 258}


def test_what_is_unsupported_gives_no_value_and_says_where(tmp_path):
    curved = calibrated(f'<SplineCalibrator order="2">{POINTS}</SplineCalibrator>')
    decimal = typed("Float", "y", '<FloatDataEncoding encoding="DEC"/>')
    reader = definition(tmp_path, system([curved, decimal, N]))
    packet = described(reader, bytes(range(1, 9)))
    assert (packet.raw, packet.values, packet.problem) == ({"x": 1}, {"x": None}, "undecodable")
    assert packet.detail.endswith("sat.xml:3: the encoding DEC in 32 bits is not supported")
    assert len(reader.warnings) == 2


def test_a_count_of_nothing_does_not_run_away(tmp_path):
    types = [aggregate("empty"), array("x", "empty", fixed(10**15))]
    packet = described(definition(tmp_path, system(types)), "00")
    assert "repeat beyond the limit" in packet.detail
