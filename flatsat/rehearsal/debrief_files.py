"""The debrief, as a run folder keeps it."""

import json
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

from flatsat import run_folder
from flatsat.rehearsal import debrief
from flatsat.rehearsal.views import DebriefView

FORMAT_VERSION = 1


def write_debrief(view: DebriefView, epoch: datetime, folder: Path) -> None:
    head = {"format_version": FORMAT_VERSION, "epoch": epoch.isoformat().replace("+00:00", "Z")}
    text = json.dumps(head | asdict(view), indent=2, allow_nan=False)
    (folder / run_folder.DEBRIEF_DATA).write_text(text + "\n", encoding="utf-8")
    (folder / run_folder.DEBRIEF_PAGE).write_text(debrief.page(view, epoch), encoding="utf-8")
