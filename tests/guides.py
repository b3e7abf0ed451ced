"""Follows a page of docs/guides as a reader would: saves its files, and runs its commands."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def follow(name, folder, binary, endpoint=""):
    """Returns what the commands printed, and the lines for `ros2`, which are left to the caller.

    Any other block names its file in its first line. `endpoint` replaces the default one.
    """
    page = (ROOT / "docs" / "guides" / f"{name}.md").read_text()
    script, launches = "", []
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```$", page, re.DOTALL | re.MULTILINE):
        if language != "sh":
            (folder / block.split()[1]).write_text(block)
        elif block.startswith("ros2 "):
            launches += block.replace("$PWD", str(folder)).splitlines()
        else:
            script += block.replace("tcp/127.0.0.1:7750", endpoint)
    path = os.pathsep.join([str(binary.parent), str(Path(sys.executable).parent), os.defpath])
    with subprocess.Popen(
        ["bash", "-e", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as shell:
        try:
            printed = shell.communicate(timeout=200)[0]
        except subprocess.TimeoutExpired:
            os.killpg(shell.pid, signal.SIGKILL)
            raise
    assert shell.returncode == 0, printed
    return printed, launches
