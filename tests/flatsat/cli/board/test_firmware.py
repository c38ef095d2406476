import pytest
from typer.testing import CliRunner

from flatsat.cli import app
from flatsat.cli.board.firmware import Project
from flatsat_core.errors import InputError


def firmware(*arguments):
    return CliRunner().invoke(app, ["board", "firmware", *map(str, arguments)])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("project", Project)
def test_it_copies_a_project_with_the_library_and_says_what_to_do_next(project, tmp_path):
    folder = tmp_path / "my boards" / "new"
    result = firmware(project.upper(), folder)
    assert f"Wrote {len(contents(folder))} files" in result.output
    assert f"cd '{folder}'" in result.output
    assert {"flatsat_board.c", "flatsat_board.py"} & {path.name for path in contents(folder)}
    assert not list(folder.rglob("__pycache__"))


def test_it_writes_nothing_if_one_file_would_be_overwritten(tmp_path):
    (tmp_path / "units.c").write_text("mine")
    error = firmware("stm32", tmp_path).exception
    assert isinstance(error, InputError) and "units.c: is there already" in str(error)
    assert contents(tmp_path) == {tmp_path / "units.c": b"mine"}


@pytest.mark.parametrize("folder", ["file", "file/below", "x" * 300])
def test_a_folder_that_cannot_be_made_is_bad_input(folder, tmp_path):
    (tmp_path / "file").touch()
    error = firmware("c", tmp_path / folder).exception
    assert isinstance(error, InputError) and "cannot write the project" in str(error)


def test_an_unknown_project_is_answered_with_the_known_ones(tmp_path):
    result = firmware("../devices", tmp_path)
    assert result.exit_code == 2 and "micropython" in result.output
