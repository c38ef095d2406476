import pytest

from flatsat_core.storage.medium import FolderMedium, MediumError, MemoryMedium


@pytest.fixture(params=["memory", "folder"])
def medium(request, tmp_path):
    if request.param == "memory":
        yield MemoryMedium()
    else:
        with FolderMedium(tmp_path / "state") as medium:
            yield medium


def test_octets_are_written_read_moved_and_deleted(medium):
    assert (medium.names(), medium.size("a")) == ([], None)
    medium.append("a", b"12")
    medium.write("a", 4, b"56")
    medium.write("a", 1, b"x")
    medium.append("a", b"7")
    medium.sync("a")
    assert (medium.read("a"), medium.size("a")) == (b"1x\0\x00567", 7)
    assert [medium.read("a", *span) for span in [(4,), (4, 2), (9, 1)]] == [b"567", b"56", b""]
    medium.replace("a/b", b"old")
    medium.append("a/b", b"er")
    medium.replace("a/b", b"new")
    assert (medium.names("a/"), medium.read("a/b")) == (["a/b"], b"new")
    medium.rename("a", "a/b")
    assert (medium.names(), medium.size("a/b")) == (["a/b"], 7)
    medium.delete("a/b")
    medium.delete("a/b")
    for call in (lambda: medium.read("a/b"), lambda: medium.rename("a/b", "c")):
        with pytest.raises(MediumError, match="a/b: no such name"):
            call()
    assert medium.names() == []


def test_awkward_names_stay_apart(medium):
    names = ["a", "A", "^a", "a+b", "a/b", "a%2fb", "CON", "nul.txt", "a.", "a ", "@lock"]
    names += ["C:\\x", "..\\x", "\u00e9", "e\u0301", "a\0", *(f"many/{n}" for n in range(50))]
    for name in names:
        medium.append(name, name.encode())
    assert medium.names() == sorted(names)
    assert [medium.read(name).decode() for name in names] == names


@pytest.mark.parametrize("name", ["", "..", "../x", "a/../../x", "/x", "a//b", "x" * 251, "\ud800"])
def test_bad_names_are_refused(medium, name):
    medium.replace("good", b"")
    for call in (medium.replace, medium.append, medium.rename):
        with pytest.raises(MediumError, match="name"):
            call(*(("good", name) if call == medium.rename else (name, b"x")))
    assert medium.names() == ["good"]
