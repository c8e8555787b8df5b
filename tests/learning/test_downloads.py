import os
import socket
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

PATIENCE_S = 240  # for importing torch on a busy machine; less than the hub's timeout below
TRAIN_WITH_SHORT_LIMIT = """
from napari_rodent_vision.cli import app
from napari_rodent_vision.learning import downloads

downloads.TIME_LIMIT_S = 2
app()
"""


def test_a_stalled_download_ends_the_command_with_an_error(labelled_folder, tmp_path):
    """The hub is a socket on this machine that takes connections and never answers."""
    arguments = ["train", "detector", str(labelled_folder), "-o", str(tmp_path / "model"), "--steps", "1"]
    with socket.create_server(("127.0.0.1", 0)) as hub:
        environment = os.environ | {
            "HF_ENDPOINT": f"http://127.0.0.1:{hub.getsockname()[1]}",
            "HF_HUB_CACHE": str(tmp_path / "empty_cache"),
            "HF_HUB_DISABLE_IMPLICIT_TOKEN": "1",
            "HF_HUB_ETAG_TIMEOUT": str(2 * PATIENCE_S),
            "HF_HUB_OFFLINE": "0",
            "no_proxy": "127.0.0.1",
        }
        command = [sys.executable, "-c", TRAIN_WITH_SHORT_LIMIT, *arguments]
        run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=PATIENCE_S)
    assert run.returncode == 2
    assert "their download did not end within 2 seconds" in run.stderr
    assert "needs no download" in run.stderr
