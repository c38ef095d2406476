import pytest

from flatsat.models import load_model
from flatsat_core.errors import InputError
from hil.optics.targets import target


def test_a_name_or_a_file(tmp_path):
    assert load_model("GEO-satellite") is target("geo-satellite")
    (path := tmp_path / "a.obj").write_text("v 0 0 0\nv 200 0 0\nv 0 100 0\nf 1 2 3\n")
    assert load_model(str(path), "cm").vertices_m.max() == 2


@pytest.mark.parametrize(
    ("name", "units", "cause"),
    [
        ("space_rider", "m", "did you mean space-rider"),
        ("space-rider", "cm", "in metres"),
        ("lost.obj", "m", "no such file"),
    ],
)
def test_mistakes(name, units, cause):
    with pytest.raises(InputError, match=cause):
        load_model(name, units)
