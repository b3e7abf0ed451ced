"""Shared helpers of the bridge tests: twins on separate ports, and ways to wait for them."""

import contextlib
import json
import socket
import subprocess
import sys
import time

from conftest import BINARY
from twinstep import Remote

#: Long enough for anything on a loaded machine, in s. No passing test waits this long.
MAX_WAIT = 60
ELBOW = "arm.elbow_joint"
ARM = 'format = 1\n[plant.arm]\nrobot = "ur5"\nstart = [0.0, -1.4, 1.5, -1.67, -1.5708, 0.0]\n'
LOSSY_LINK = '{ delay = "5 ms", jitter = "4 ms", loss = 0.1, reorder = 0.1 }'


def until(condition):
    """Waits for `condition()` to return a true value, and returns that value."""
    deadline = time.monotonic() + MAX_WAIT
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return result


def sample_where(observer, condition):
    """The next sample that meets `condition`."""
    deadline = time.monotonic() + MAX_WAIT
    while True:
        sample = observer.receive(deadline - time.monotonic())
        assert sample is not None and time.monotonic() < deadline, "no such sample came"
        if condition(sample):
            return sample


def settings(**keys):
    """Arguments that change a scenario. Two underscores in a key stand for a dot."""
    pairs = (f"{key.replace('__', '.')}={value}" for key, value in keys.items())
    return [word for pair in pairs for word in ("--set", pair)]


class Process:
    """A program in the background, whose output goes to files."""

    def __init__(self, stem, command, **options):
        self.files = [stem.with_suffix(suffix) for suffix in (".out", ".err")]
        with self.files[0].open("w") as out, self.files[1].open("w") as err:
            words = list(map(str, command))
            self.child = subprocess.Popen(words, stdout=out, stderr=err, cwd=stem.parent, **options)

    @property
    def out(self):
        return self.files[0].read_text()

    @property
    def log(self):
        return self.files[1].read_text()

    def finish(self, code=0):
        """Waits for the end, checks the exit code, and returns the JSON that it printed, if any."""
        assert self.child.wait(MAX_WAIT) == code, self.log
        return json.loads(self.out or "null")


class Rig:
    """Starts twins and their clients in one folder, and ends them all when closed."""

    def __init__(self, folder):
        self.folder = folder
        self.stack = contextlib.ExitStack()
        self.started = 0

    def endpoint(self, protocol="tcp"):
        """A loopback port that a twin can bind, reserved so that no other process is given it."""
        reserved = self.stack.enter_context(socket.socket())
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(("127.0.0.1", 0))
        return f"{protocol}/127.0.0.1:{reserved.getsockname()[1]}"

    def start(self, *command, **options):
        self.started += 1
        process = Process(self.folder / f"process{self.started}", command, **options)
        self.stack.callback(process.child.wait)
        self.stack.callback(process.child.kill)
        return process

    def python(self, source, *args):
        """Runs some Python in a process of its own."""
        return self.start(sys.executable, "-c", source, *args)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def serve(self, scenario, *args, endpoint=None):
        """Serves a built-in scenario, or the text of one. The twin has `endpoint` and `folder`."""
        endpoint, name = endpoint or self.endpoint(), f"twin{self.started}"
        scenario = self.write(f"{name}.toml", scenario) if "\n" in scenario else scenario
        options = ("--listen", endpoint, "--out", name, "--json")
        twin = self.start(BINARY, "serve", scenario, *options, *args)
        twin.endpoint, twin.folder = endpoint, self.folder / name
        return twin

    def follower(self, endpoint, *args, wait=MAX_WAIT):
        options = ("--connect", endpoint, "--wait", wait)
        return self.start(BINARY, "controller", "follower", *options, *args)

    def client(self, kind, twin, *args, **options):
        """A Python `Controller`, `Observer` or `Remote` in this process."""
        client = kind(*args, endpoint=twin.endpoint, timeout=MAX_WAIT, **options)
        return self.stack.enter_context(client)

    def remote(self, twin):
        return self.client(Remote, twin)

    def in_process(self, scenario, *args):
        """The summary of a run with its built-in controllers inside the twin."""
        options = ("--in-process", "--out", f"reference{self.started}", "--json")
        return self.start(BINARY, "run", scenario, *options, *args).finish()


def open_rig(tmp_path):
    """The body of a `rig` fixture."""
    rig = Rig(tmp_path)
    with rig.stack:
        yield rig


def short_task(duration="1 s", **follower):
    """The start of the built-in pick-and-place, with no checks and some follower keys changed."""
    keys = {f"controller__follower__{key}": value for key, value in follower.items()}
    return ["pick_and_place", *settings(duration=duration, check="[]", **keys)]
