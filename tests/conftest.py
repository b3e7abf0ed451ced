"""Fixtures for the end-to-end tests, which drive the release binary as a user would."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BINARY = Path(os.environ.get("TWINSTEP_BIN", ROOT / "target" / "release" / "twinstep"))


class Twinstep:
    """Runs the command line in a folder of its own, and kills what is left at the end."""

    def __init__(self, folder):
        self.folder = folder
        self.children = []

    def __call__(self, *args, code=0):
        """Runs to the end, and checks the exit code."""
        command = [BINARY, *map(str, args)]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        assert done.returncode == code, done.stderr
        return done

    def json(self, *args, code=0):
        """Runs to the end with --json, and returns the object."""
        return json.loads(self(*args, "--json", code=code).stdout)

    def start(self, *args, **options):
        """Starts in the background, with both outputs piped."""
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        self.children.append(
            subprocess.Popen([BINARY, *map(str, args)], cwd=self.folder, **options)
        )
        return self.children[-1]

    def write(self, name, text):
        """Writes a file into the folder, and returns its path."""
        path = self.folder / name
        path.write_text(text, encoding="utf-8")
        return path


@pytest.fixture
def twinstep(tmp_path):
    runner = Twinstep(tmp_path)
    yield runner
    for child in runner.children:
        child.kill()
        child.wait()


@pytest.fixture(scope="session")
def data():
    """The folder of recordings of real robots, which may not be redistributed."""
    if not os.environ.get("TWINSTEP_DATA"):
        pytest.skip("TWINSTEP_DATA does not name the folder of real recordings")
    return Path(os.environ["TWINSTEP_DATA"]).resolve()


@pytest.fixture(scope="session")
def default_run(tmp_path_factory):
    """The folder and the summary of one `twinstep run` with no arguments."""
    runner = Twinstep(tmp_path_factory.mktemp("default_run"))
    summary = runner.json("run", "--out", "out")
    return runner.folder / "out", summary
