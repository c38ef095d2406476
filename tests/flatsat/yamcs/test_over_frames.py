"""Yamcs's frame links listen on every interface, so their tests get a network of their own."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.yamcs_rig import require_yamcs

PRIVATE = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "-"]


@pytest.mark.slow
@pytest.mark.parametrize("test", ["test_frames_with_cop1", "test_cltus_with_sdls"])
def test_in_a_network_of_only_loopback(test, tmp_path):
    require_yamcs()
    if not shutil.which("unshare") or subprocess.run([*PRIVATE, "true"]).returncode:
        pytest.skip("needs `unshare` and `ip`, and leave to make a network namespace")
    target = f"{Path(__file__).with_name('in_private_network.py')}::{test}"
    options = ["-q", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'inner'}"]
    done = subprocess.run(
        [*PRIVATE, sys.executable, "-m", "pytest", *options, target], capture_output=True, text=True
    )
    assert done.returncode == 0 and "1 passed" in done.stdout, done.stdout + done.stderr
