import pytest

from flatsat_core.errors import InputError
from flatsat_core.text_files import read_text

TEXT = "Tromsø 69° 🛰\nsecond line\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_form_reads_alike(tmp_path, encoding, mark, line_end):
    path = tmp_path / "a.txt"
    path.write_bytes((mark + TEXT.replace("\n", line_end)).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("one\nTromsø".encode("cp1252"), r"a.txt:2: byte 0xF8 .* save it as UTF-8"),
        ("cut".encode("utf-16")[:-1], "not valid UTF-16"),
        (b"PK\x03\x04\x14\x00\x06\x01 a spreadsheet", "not a text file"),
        (b"x" * 101, "larger than the limit of 100 bytes"),
    ],
)
def test_unusable_content_is_named(tmp_path, content, message):
    path = tmp_path / "a.txt"
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(path, max_bytes=100)


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent", "no such file"), (".", "is a folder"), ("a\0b", "not a possible file name")],
)
def test_unusable_paths_are_named(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name)
