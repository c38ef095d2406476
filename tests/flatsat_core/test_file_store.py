import subprocess
import sys
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.file_store import Attributes, FileError, FileStore
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import FolderMedium, MediumError, MemoryMedium


def opened(medium=None, capacity=1000, entries=20):
    medium = medium or MemoryMedium()
    return FileStore(medium, Ledger(medium, "catalogue"), capacity, entries)


def state(store, directory=""):
    found = {}
    for name, is_file in store.listing(directory).items():
        path = f"{directory}/{name}".lstrip("/")
        found[path] = (store.read(path), store.attributes(path)) if is_file else None
        found |= {} if is_file else state(store, path)
    return found


def test_files_directories_and_attributes_outlive_a_reset():
    medium = MemoryMedium()
    store = opened(medium)
    store.write("/images/Été 1.png", b"abc")
    store.append("images/Été 1.png", bytearray(b"def"))
    store.create("empty", max_size=9, locked=True)
    store.make_directory("logs/")
    store = opened(medium)
    assert state(store) == {
        "empty": (b"", Attributes(0, True, 9)),
        "images": None,
        "images/Été 1.png": (b"abcdef", Attributes(6, False, 0)),
        "logs": None,
    }
    assert (store.read("images/Été 1.png", 4, 99), store.used_octets) == (b"ef", 6)


def test_find_looks_below_a_directory():
    store = opened()
    for path in ("a.png", "i/b.png", "i/j/c.png", "i/[d].txt", "ii/e.png"):
        store.write(path, b"")
    assert store.find("*.png", "i") == ["i/b.png", "i/j/c.png"]
    assert store.find("[d].???") == ["i/[d].txt"]


@pytest.mark.parametrize(
    ("call", "arguments", "cause"),
    [
        ("write", ("d/locked", b""), "is locked"),
        ("append", ("d/locked", b"x"), "is locked"),
        ("delete", ("d/locked",), "is locked"),
        ("move", ("d/locked", "g"), "is locked"),
        ("rename_directory", ("d", "e"), "is locked"),
        ("rename_directory", ("d", "d/e"), "into itself"),
        ("rename_directory", ("/", "e"), "the root"),
        ("delete_directory", ("d",), "not empty"),
        ("delete_directory", ("f",), "no such directory"),
        ("write", ("d", b""), "is a directory"),
        ("write", ("f/g", b""), "f is a file"),
        ("write", ("g", "text"), "holds bytes, not str"),
        ("write", ("g", 5), "holds bytes, not int"),
        ("write", ("g", bytes(401)), "has 400 free"),
        ("append", ("f", bytes(401)), "has 400 free"),
        ("copy", ("f", "g"), "has 400 free"),
        ("write", ("small", bytes(5)), "maximum size, 4"),
        ("append", ("small", bytes(5)), "maximum size, 4"),
        ("create", ("g", 1001), "from 0 to 1000"),
        ("write", ("x/y/z", b""), "at most 6 files and directories"),
        ("create", ("f",), "exists already"),
        ("move", ("f", "small"), "exists already"),
        ("make_directory", ("f",), "exists already"),
        ("read", ("g",), "no such file"),
        ("read", ("f", -1), "negative"),
    ],
)
def test_a_refusal_changes_nothing(call, arguments, cause):
    store = opened(entries=6)
    store.write("f", bytes(600))
    store.create("d/locked", locked=True)
    store.create("small", max_size=4)
    before = state(store)
    with pytest.raises(FileError, match=cause):
        getattr(store, call)(*arguments)
    assert (state(store), store.used_octets) == (before, 600)


@pytest.mark.parametrize(
    "path",
    [
        *("", "/", ".", "..", "../catalogue", "a/../../b", "a//b", "//host/b", "a/"),
        *("..\\b", "C:\\b", "C:b", "a\0b", "a\nb", "a*", "\udc80", "NUL", "d/com1.txt", "a.", " a"),
        *("x" * 201, "é" * 101, "a/" * 8 + "b", None, b"a"),
    ],
)
def test_a_path_that_could_mean_something_else_is_refused(path):
    medium = MemoryMedium()
    with pytest.raises(FileError):
        opened(medium).write(path, b"x")
    assert medium.names() == []


@given(st.text("/\\.:a\0", max_size=8) | st.sampled_from(["catalogue", "/keys", "files/1"]))
def test_no_path_reaches_the_rest_of_the_medium(path):
    medium = MemoryMedium()
    medium.replace("keys", b"secret")
    store = opened(medium)
    with pytest.raises(FileError):
        store.read(path)
    try:
        store.write(path, b"x")
    except FileError:
        assert medium.names() == ["keys"]
    else:
        assert medium.names() == ["catalogue", "files/1", "keys"]
    assert medium.read("keys") == b"secret"


def test_renaming_a_directory_cannot_make_a_path_too_long():
    store = opened()
    store.write("d/" + "x" * 190, b"")
    with pytest.raises(FileError, match="at most 200 octets"):
        store.rename_directory("d", "d" * 20)


def test_an_open_file_stays_as_it_was_and_holds_its_room():
    store = opened()
    store.write("f", b"old")
    snapshot = store.open("f")
    store.append("f", b"er")
    assert not store.unchanged("f", snapshot)
    store.write("f", b"new")
    assert (snapshot.read(0, 99), store.used_octets) == (b"old", 8)
    snapshot.close()
    assert store.used_octets == 3


def test_a_file_whose_octets_are_gone_is_counted_and_not_shown():
    medium = MemoryMedium()
    opened(medium).write("f", b"abc")
    medium.replace("files/1", b"ab")
    store = opened(medium)
    assert (store.lost, store.find(), medium.names("files/")) == (1, [], [])


class Killed(BaseException):
    pass


class Failing(MemoryMedium):
    """Stops at a chosen change, half-way through it if it is not atomic."""

    error, left, dead = None, -1, False

    def _changing(self):
        self.left -= 1
        self.dead |= self.left == 0 and self.error is Killed
        return self.left == 0 or self.dead

    def write(self, name, offset, data):
        if not self.dead:
            failing = self._changing()
            left, self.left, dead, self.dead = self.left, -1, self.dead, False
            super().write(name, offset, data[: len(data) // 2] if failing else data)
            self.left, self.dead = left, dead
            if not failing:
                return
        raise self.error

    def append(self, name, data):
        was_dead = self.dead
        if self._changing():
            if self.dead and not was_dead and name in self._octets:
                self._octets[name] += data[: len(data) // 2]
            raise self.error
        super().append(name, data)

    def delete(self, name):
        if self._changing():
            raise self.error
        super().delete(name)


STEPS = [
    ("write", "d/f", b"newer and longer"),
    ("write", "x/y/z", b"fresh"),
    ("append", "d/f", b" and more"),
    ("delete", "d/f"),
    ("copy", "d/f", "e/g"),
    ("move", "d/f", "e/g"),
    ("rename_directory", "d", "e"),
    ("lock", "d/f"),
]


@pytest.mark.parametrize("error", [Killed, MediumError])
@pytest.mark.parametrize("step", STEPS, ids=str)
def test_a_kill_or_a_full_disk_leaves_the_old_state_or_the_new(step, error):
    def prepared():
        medium = Failing()
        store = opened(medium)
        store.write("d/f", b"old")
        store.write("d/h", b"other")
        return medium, store

    _, store = prepared()
    before = state(store)
    getattr(store, step[0])(*step[1:])
    after = state(store)
    for changes in count(1):
        medium, store = prepared()
        medium.error, medium.left = error, changes
        try:
            getattr(store, step[0])(*step[1:])
        except MediumError:
            assert (state(store), store.used_octets) == (before, 8)
        except Killed:
            pass
        untouched, medium.left, medium.dead = medium.left > 0, -1, False
        store = opened(medium)
        assert state(store) in ([after] if untouched else [before, after])
        assert len(medium.names("files/")) == len(store.find())
        if untouched:
            break
    assert changes > 1


WRITER = """
import itertools, sys
from flatsat_core.file_store import FileStore
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import FolderMedium
medium = FolderMedium(sys.argv[1])
store = FileStore(medium, Ledger(medium, "catalogue"), 10**7, 20)
for n in itertools.count():
    store.write("f", bytes([n % 256]) * 500_000)
    store.append("log", b"record\\n" * 100)
    print(n, flush=True)
"""


def test_files_are_whole_after_their_process_is_killed(tmp_path):
    records = 0
    for lines in (1, 3, 6):
        command = [sys.executable, "-c", WRITER, tmp_path]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
            assert all(writer.stdout.readline() for _ in range(lines))
            writer.kill()
        with FolderMedium(tmp_path) as medium:
            store = opened(medium, 10**7)
            data, log = store.read("f"), store.read("log")
        assert data == data[:1] * 500_000
        assert log == b"record\n" * 100 * (len(log) // 700)
        assert len(log) // 700 >= records + lines
        records = len(log) // 700
