import re

from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.storage.names import file_name, name_of

PARTS = st.text(min_size=1, max_size=6) | st.sampled_from(["con", "AUX", "com1.x", "lpt9", "..."])
NAMES = st.lists(
    PARTS.filter(lambda p: "/" not in p and p not in (".", "..")), min_size=1, max_size=3
)


@given(NAMES.map("/".join))
def test_a_file_name_is_portable_and_gives_its_name_back(name):
    file = file_name(name)
    assert re.fullmatch(r"[a-z0-9_.+^%-]+", file)
    assert file.strip(".") == file
    assert not re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", file.split(".")[0])
    assert name_of(file) == name


def test_other_files_have_no_name():
    assert {name_of(file) for file in ("@lock", ".DS_Store", "%61", "%ff", "a++b")} == {None}
