"""State that earlier releases wrote must stay readable. Add folders here; never remake one.

Each holds rounds 1 to 3 of persistent_rig.py, over two boots, with the housekeeping store disabled.
"""

import shutil
from pathlib import Path

import pytest

from flatsat_core.link.pus_reports import Answer
from flatsat_core.storage.medium import FolderMedium
from fsw.services.files import Files
from tests.fsw.event_log import events_of, stored_events_of
from tests.fsw.persistent_rig import file_content, persistent_rig, stored_rounds

FOLDERS = sorted((Path(__file__).parent / "stored_states").glob("format_*"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_it_is_read(tmp_path, folder):
    with FolderMedium(shutil.copytree(folder, tmp_path / "state")) as medium:
        rig = persistent_rig(medium)
        assert (rig.read("boot.count"), rig.oven.zones) == (3, 3)
        assert rig.flight.app(Files).store.read("log/round.bin") == file_content(3)
        # Once the rig's dictionary has moved on, each time-tagged command is discarded by name.
        discarded = [text for text in stored_events_of(rig, "schedule") if "set_band" in text]
        assert rig.read("schedule.pending") + len(discarded) == 3
        assert events_of(rig, "boot")[-1] == "Boot 3, at power-on"
        rig.send("storage.recall", store="events")
        rig.send("storage.report_status")
        *recalled, status = [answer.rows for _, answer in rig.reports(Answer)]
        assert stored_rounds(rows[0]["packet"] for rows in recalled) == [1, 2, 3]
        assert [row["storage"] for row in status] == ["enabled", "disabled"]
