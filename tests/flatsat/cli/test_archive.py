"""`flatsat archive`, with pyarrow and the csv module as independent readers."""

import csv
import json
import shutil
from datetime import timedelta

import pytest
from typer.testing import CliRunner

from flatsat.cli import app
from flatsat_core.errors import InputError
from ground.archive import export, telemetry_table
from ground.archive.tables import TABLES
from tests.ground.archive.conftest import flown  # noqa: F401

X = "bread_oven.flux_w.x"


@pytest.fixture
def archive(flown):  # noqa: F811
    def invoke(*arguments):
        line = ["archive", str(flown.path.parent), *map(str, arguments)]
        return CliRunner().invoke(app, line, catch_exceptions=False).stdout

    invoke.rig = flown
    return invoke


def test_the_summary_counts_what_came(archive):
    summary = json.loads(archive("--json"))
    assert (summary["packets"], summary["alarms"]) == (len(archive.rig.received), 1)
    assert f"{summary['packets']} packets" in archive()


def test_a_query_by_name_and_time(archive):
    start = (archive.rig.mission.epoch + timedelta(seconds=6.5)).isoformat()
    lines = archive("--name", "*FLUX_w.x", "--start", start, "--end", 9.5, "--json").splitlines()
    assert [json.loads(line)[X] for line in lines] in ([7.5, 7.5, 0.1], [7.5, 0.1, 0.1])
    assert "Rang at 220.0 Hz" in archive("events", "--name", "bell")


@pytest.mark.parametrize("table", TABLES)
def test_parquet_and_csv_agree(archive, tmp_path, table, monkeypatch):
    parquet = pytest.importorskip("pyarrow.parquet")
    monkeypatch.setattr(telemetry_table, "BATCH_ROWS", 7)
    monkeypatch.setattr(export, "_ROW_GROUP_ROWS", 14)
    archive(table, "--out", tmp_path / "a.parquet")
    archive(table, "--out", tmp_path / "a.CSV")
    typed = parquet.read_table(tmp_path / "a.parquet").to_pylist()
    with (tmp_path / "a.CSV").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row, values in zip(rows, typed, strict=True):
        assert row.pop("time") == values.pop("time").strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        for (name, cell), value in zip(row.items(), values.values(), strict=True):
            if isinstance(value, float):
                assert float(cell) == pytest.approx(value, rel=1e-7), name
            elif isinstance(value, str):
                assert cell == "'" * value.startswith(("=", "-")) + value
            else:
                spelt = f"0x{value.hex()}" if isinstance(value, bytes) else str(value).lower()
                assert cell == ("" if value is None else spelt), name
    if table == "telemetry":
        for name in X, "bread_oven.door", "bread_oven.gain":
            samples = [(row["t_s"], row[name]) for row in typed if row[name] is not None]
            assert samples == archive.rig.ground.history(name)


def test_packets_go_out_as_they_came_and_replace_no_file(archive, tmp_path):
    archive("--out", out := tmp_path / "all.ccsds")
    assert out.read_bytes() == b"".join(archive.rig.received)
    with pytest.raises(InputError, match="already exists"):
        archive("--out", out, "--end", 3)
    archive("--out", out, "--end", 3, "--overwrite")
    assert 0 < out.stat().st_size < 1000 and list(tmp_path.iterdir()) == [out]


def test_an_export_does_not_replace_the_archive(archive, tmp_path):
    path = str(shutil.copy(archive.rig.path, tmp_path / "misnamed.csv"))
    result = CliRunner().invoke(app, ["archive", path, "events", "--out", path, "--overwrite"])
    assert "is the archive itself" in str(result.exception)
    assert (tmp_path / "misnamed.csv").read_bytes() == archive.rig.path.read_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["evnts"], "did you mean events"),
        (["--name", "bread_oven.dor"], "did you mean bread_oven.door"),
        (["--start", 9, "--end", 3], "before the start"),
        (["--run", 2], "has no run 2"),
        (["--out", "a.xlsx"], "must end in .csv"),
        (["events", "--out", "a.ccsds"], "only packets"),
    ],
)
def test_bad_input_is_named(archive, arguments, cause):
    with pytest.raises(InputError, match=cause):
        archive(*arguments)
