import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[2]
PUBLIC = ("flatsat", "flatsat.optics", "vision")


def test_the_manual_imports_only_public_names():
    text = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    imports = re.findall(r"^from ((?:vision|flatsat\.|hil)\S*) import (.*)", text, re.MULTILINE)
    assert imports
    for module, names in imports:
        assert module in PUBLIC
        assert set(names.split(", ")) <= set(import_module(module).__all__)


def test_the_library_loads_nothing_of_the_flight_stack():
    code = "import sys; from vision import *; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "cv2" in loaded
    assert not {"flatsat", "fsw", "ground", "hil"} & set(loaded)
