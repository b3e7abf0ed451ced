"""Small campaigns, and ways to watch their processes."""

import struct
import sys
import time
from pathlib import Path

import psutil

SCENARIO = """
seed = 5
[plant.arm]
robot = "ur5"
start = [0, -1.4, 1.5, -1.67, -1.57, 0]

[controller.follower]
kind = "follower"
trajectory.waypoints = [
    { time = "0.3 s", position = [0.05, -1.4, 1.55, -1.67, -1.57, 0] },
    { time = "0.6 s", position = [0, -1.4, 1.5, -1.67, -1.57, 0] },
]

[[check]]
name = "Tracks"
signal = "arm.*.tracking_error"
statistic = "peak"
max = 0.002
"""

#: 2 repeats x 2 masses x (a baseline + 2 targets x 2 severities + a pair of faults) = 24 runs.
SWEEP = """
scenario = "short.toml"
repeats = 2

[vary]
plant.arm.payload.mass = [0, 2]
"plant.arm.joint.*.thermal.initial" = { uniform = [20, 40] }

[[fault]]
kind = "tooth_wear"
target = ["arm.shoulder_pan*", "arm.elbow_joint"]
severity = [0.0001, 0.015]
start = { uniform = ["50 ms", "100 ms"] }

[[fault]]
kind = "lubricant_degradation"
target = "arm.elbow_joint"
severity = 0.5
when = "abs(arm.elbow_joint.velocity) > 0.1"
ramp = "200 ms"
duration = "300 ms"
with = { kind = "flange_crack", target = "arm.elbow_joint", severity = { uniform = [0.1, 0.2] } }

[[statistic]]
signal = "arm.elbow_joint.current"
of = ["mean", "rms", "peak", "min", "max", "final"]

[windows]
signals = ["arm.elbow_joint.current", "arm.shoulder_*.position"]
length = "100 ms"

[spectra]
signals = "arm.elbow_joint.current"
angle = "arm.elbow_joint.true_motor_position"
ratio = 101
turns = 1
"""

OUTPUTS = ["runs.parquet", "windows.parquet", "spectra.parquet", "report.html"]

#: Notes that it began. Then, by its `mode`, it drives the elbow, fails in or after the run, or
#: waits for a file `go`.
CONTROLLER = """
import os, subprocess, sys, time
import twinstep

with twinstep.Controller() as controller:
    mode, speed = controller.settings["mode"], controller.settings["speed"]
    with open("began", "a") as file:
        print(mode, speed, os.environ["TWINSTEP_ENDPOINT"], os.getpid(), os.getppid(), file=file)
    velocity = controller.claim(["arm.elbow_joint.target_velocity"])
    for tick in controller:
        if tick.time >= 0.1 and not os.path.exists("go"):
            if mode == "raise":
                raise ValueError("no <b>gain</b>")
            if mode == "wait":
                helper = subprocess.Popen(["sleep", "600"], preexec_fn=os.setpgrp)
                with open("helper.part", "w") as file:
                    print(helper.pid, file=file)
                os.rename("helper.part", "helper")
                while not os.path.exists("go"):
                    time.sleep(0.01)
        tick.set(velocity, speed)
if mode == "object":
    sys.exit("the goal was missed")
"""


def own_controller(twinstep, vary, top="", timeout="200 s"):
    """Writes own.toml, a campaign of a Python controller whose settings `vary`."""
    twinstep.write("controller.py", CONTROLLER)
    twinstep.write(
        "own.toml",
        f"""
scenario = "external"
{top}
[set]
duration = "0.3 s"
[set.controller.controller]
command = ["{sys.executable}", "controller.py"]
period = "20 ms"
timeout = "{timeout}"
settings = {{ mode = "drive", speed = 0.1 }}
[vary.controller.controller.settings]
{vary}
[[statistic]]
signal = "arm.elbow_joint.velocity"
of = "final"
""",
    )


def write_sweep(twinstep):
    twinstep.write("short.toml", SCENARIO)
    twinstep.write("sweep.toml", SWEEP)


def outputs(folder):
    return {name: (folder / name).read_bytes() for name in OUTPUTS}


def journalled(folder):
    """The number of the run in each whole record of a folder's journals."""
    runs = []
    for path in sorted(Path(folder).glob("journal/*.runs")):
        data = path.read_bytes()
        offset = data.index(b"\n") + 1
        while offset + 32 <= len(data):
            run, _, text, samples = struct.unpack_from("<4I", data, offset)
            offset += 32 + text + samples
            runs += [run] if offset <= len(data) else []
    return runs


def wait_for(condition):
    """Its first true value. The test's own time-out ends a wait that never does."""
    while not (value := condition()):
        time.sleep(0.005)
    return value


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def waiting_processes(folder):
    """Once a controller waits: the ids of its worker, itself, and the helper that it started."""
    wait_for((folder / "helper").exists)
    lines = (folder / "began").read_text().splitlines()
    *_, controller, worker = [line for line in lines if line.startswith("wait")][-1].split()
    return [int(worker), int(controller), int((folder / "helper").read_text())]
