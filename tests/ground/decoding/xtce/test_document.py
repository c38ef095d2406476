"""XTCE files are untrusted, and saved in every way."""

import re
from contextlib import nullcontext, suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flatsat_core.errors import InputError
from ground.decoding.writers import to_json
from ground.decoding.xtce.definition import Definition
from tests.ground.decoding.captures import container, definition, described, entry, integer, system
from tests.ground.decoding.xtce import test_definition as parts

N = integer("n", 8)
INCLUDE = '<ContainerRefEntry containerRef="{}"/>'
RICH = system(
    [
        N,
        parts.calibrated(f"<SplineCalibrator>{parts.POINTS}</SplineCalibrator>", "s"),
        parts.calibrated(parts.POLYNOMIAL, "p", 12),
        parts.typed("Enumerated", "e", parts.LABELS),
        parts.text(f"<Variable>{parts.dynamic('n', 'slope=' + repr('8'))}</Variable>"),
        parts.time("2000-01-01").replace('"x"', '"t"'),
        parts.aggregate("g", one="p", two="e"),
        parts.array("a", "g", parts.dynamic("n")),
    ],
    container("head", entry("n") + entry("g") + entry("t", parts.at(4, "previousEntry")))
    + container(
        "body",
        entry("s") + entry("x") + entry("a"),
        "head",
        parts.equals("n", 9, 'comparisonOperator="!="'),
    ),
)


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [
        ("utf-8-sig", "UTF-8"),
        ("utf-16", "UTF-8"),
        ("utf-16-be", "UTF-16"),
        ("latin-1", "ISO-8859-1"),
    ],
)
def test_encodings_and_prefixes(tmp_path, encoding, declared):
    xml = re.sub("<(/?)", r"<\1x:", system([integer("té", 8)])).replace("xmlns", "xmlns:x")
    xml = f'<?xml version="1.0" encoding="{declared}"?>\n{xml}'.replace("\n", "\r\n")
    (path := tmp_path / "sat.xml").write_bytes(xml.encode(encoding))
    assert described(Definition(path), "07").values == {"té": 7}


def doubling(levels):
    steps = (container(f"c{n}", INCLUDE.format(f"c{n + 1}") * 2) for n in range(levels))
    return system([N], "".join(steps) + container(f"c{levels}", entry("n")))


REFUSED = {
    ":1: a DOCTYPE that declares entities": '<!DOCTYPE a [<!ENTITY b "c">]><SpaceSystem/>',
    ":1: elements are nested beyond the limit": "<SpaceSystem>" * 100,
    ":4: not valid XML: mismatched tag": "\n\n<SpaceSystem>\n</Space>",
    ":1: html: is not XTCE": "<html/>",
    ": has no containers": "<SpaceSystem/>",
    ":2: IntegerDataEncoding: 'lots' is not a number": system([integer("n", "lots")]),
    ":3: IntegerParameterType: n is also defined on line 2": system([N, integer("n", 9)]),
    ":4: ParameterRefEntry: unknown parameter nn; did you mean n?": system(
        [N], container("c", entry("nn"))
    ),
    ":4: SequenceContainer: contains itself": system([N], container("c", INCLUDE.format("c"))),
    ": packets could start at any of a, b": system([N], container("a", "") + container("b", "")),
    "expand beyond the limit": doubling(40),
}


@pytest.mark.parametrize("message", REFUSED)
def test_errors_name_the_place(tmp_path, message):
    with pytest.raises(InputError, match=r"sat\.xml.*" + re.escape(message)):
        definition(tmp_path, REFUSED[message])


WORDS = [
    match.span() for match in re.finditer(r"""(?<==")[^"]*|(?<=>)[\w-]+(?=<)|<\w+ [^<>]*/>""", RICH)
]
ODD = [
    *("", "0", "-1", "-9", "1e999", "nan", "9" * 30, "9" * 350, "0.5"),
    *("n", "g", "a", "x", "g/one", "head", "body", "../.."),
]


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.lists(st.tuples(st.sampled_from(WORDS), st.sampled_from(ODD)), max_size=2),
    st.binary(max_size=40),
)
def test_a_spoilt_file_is_refused_or_decodes_any_packet(tmp_path_factory, changes, data):
    xml = RICH
    for (start, end), word in sorted(changes, reverse=True):
        xml = xml[:start] + word + xml[end:]
    with suppress(InputError) if changes else nullcontext():
        packet = described(definition(tmp_path_factory.getbasetemp(), xml), b"\2" + data)
        assert packet.raw.keys() == packet.values.keys()
        assert to_json([packet.raw, packet.values])


@given(st.binary(max_size=30), st.integers(0, len(RICH) - 20))
def test_a_file_cut_short_is_refused(tmp_path_factory, junk, keep):
    (path := tmp_path_factory.getbasetemp() / "cut.xml").write_bytes(RICH[:keep].encode() + junk)
    with pytest.raises(InputError, match=r"cut\.xml"):
        Definition(path)
