import pytest

from flatsat_core.errors import InputError
from flatsat_core.mission.toml_file import read_toml


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("name = “horus”", "curly quotes"),
        ("mass_kg = 4,5", "decimal point"),
        ("mass_kg = .5", "digit on each side"),
        ("mass_kg = 4 kg", "unit is in the key"),
        ("mass_kg\u00a0= 4", "invisible character"),
        ("low_c = −4", "plain minus"),
        ("epoch = 01/02/2026", "year first"),
        ("on = True", "lower case"),
        ("name = horus", "quotes"),
        (r'file = "C:\Users\me\sat.toml"', "backslash"),
        (r'file = "..\base.toml"', "backslash"),
        ("first = 2", "only once"),
        ("open = [1,", "not valid TOML"),
        pytest.param("a = " + "[" * 50_000, "nested more than 32", id="lists"),
        pytest.param("a = " + "{a=" * 50_000, "nested more than 32", id="tables"),
        pytest.param("a." * 50_000 + "a = 1", "nested more than 32", id="keys"),
        pytest.param("a = [" + "1," * 50_000 + "]", "at most 50,000", id="items"),
        pytest.param("a = " + "9" * 5000, "longer than 200", id="digits"),
    ],
)
def test_a_slip_gets_its_line_and_a_hint(tmp_path, line, message):
    path = tmp_path / "a.toml"
    path.write_text(f"first = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"a.toml:2: .*{message}"):
        read_toml(path)


def test_a_legacy_code_page_matters_only_outside_comments(tmp_path):
    path = tmp_path / "a.toml"
    path.write_bytes("mask_deg = 5 # 5°".encode("cp1252"))
    assert read_toml(path) == ({"mask_deg": 5}, {("mask_deg",): 1})
    path.write_bytes('name = "# Tromsø"'.encode("cp1252"))
    with pytest.raises(InputError, match="legacy code page"):
        read_toml(path)


def test_a_file_of_comments_alone_is_called_empty(tmp_path):
    (tmp_path / "a.toml").write_text("# to do\n", encoding="utf-8")
    with pytest.raises(InputError, match="is empty"):
        read_toml(tmp_path / "a.toml")


def test_intended_escapes_are_kept(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text(r'a = ["one\ntwo", "..\\base.toml"]', encoding="utf-8")
    assert read_toml(path)[0] == {"a": ["one\ntwo", "..\\base.toml"]}
