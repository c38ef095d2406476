import pytest

from flatsat_core.file_paths import FileError
from ground.received_files import ReceivedFiles


def keep(folder, path, data=b"new"):
    files = ReceivedFiles(1000)
    files.folder = folder
    draft = files.draft()
    draft.write(0, data)
    files.commit(path, draft)


def test_an_absolute_path_is_within_the_folder_and_replaces_an_earlier_file(tmp_path):
    keep(tmp_path / "files", "images/1.png", b"old")
    keep(tmp_path / "files", "/images/1.png")
    assert [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()] == [b"new"]


@pytest.mark.parametrize("path", ["../result.json", "..\\result.json", "C:/x", "link/result.json"])
def test_no_name_leads_out_of_the_folder(tmp_path, path):
    (tmp_path / "files").mkdir()
    (tmp_path / "files/link").symlink_to(tmp_path)
    with pytest.raises(FileError):
        keep(tmp_path / "files", path)
    assert [path.name for path in tmp_path.iterdir()] == ["files"]
