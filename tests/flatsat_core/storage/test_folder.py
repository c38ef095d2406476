import subprocess
import sys

import pytest

from flatsat_core.storage.medium import FolderMedium, MediumError

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links and resource limits")


def test_a_folder_is_locked_until_its_process_is_killed(tmp_path):
    hold = "import sys; from flatsat_core.storage.medium import FolderMedium as F; "
    hold += "m = F(sys.argv[1]); m.append('a', b'1'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, tmp_path], **pipes) as child:
        child.stdout.readline()
        with pytest.raises(MediumError, match="in use by another run"):
            FolderMedium(tmp_path)
        child.kill()
    with FolderMedium(tmp_path) as medium:
        assert medium.read("a") == b"1"
    with pytest.raises(MediumError, match="closed"):
        medium.append("a", b"2")


@pytest.mark.parametrize(("file", "cause"), [("@format-2", "format 2"), ("notes", "other files")])
def test_a_newer_or_foreign_folder_is_refused_untouched(tmp_path, file, cause):
    (tmp_path / file).touch()
    with pytest.raises(MediumError, match=cause):
        FolderMedium(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == [file]


@posix
def test_a_link_is_not_followed(tmp_path):
    outside = tmp_path / "outside"
    outside.write_bytes(b"mine")
    with FolderMedium(tmp_path / "state") as medium:
        (medium.path / "a").symlink_to(outside)
        assert medium.names() == []
        for call in (lambda: medium.read("a"), lambda: medium.append("a", b"x")):
            with pytest.raises(MediumError, match="is a link"):
                call()
        medium.replace("a", b"x")
    assert outside.read_bytes() == b"mine"


@posix
def test_a_write_that_runs_out_of_room_leaves_what_was_there(tmp_path):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with FolderMedium(tmp_path) as medium:
        medium.append("a", b"kept")
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
        try:
            for call in (medium.append, medium.replace):
                with pytest.raises(MediumError, match="cannot keep a"):
                    call("a", bytes(200))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert medium.read("a") == b"kept"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["@format-1", "@lock", "a"]
