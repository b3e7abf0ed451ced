"""`twinstep run`, as a user meets it."""

import contextlib
import json
import re
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pinocchio
import pytest
from conftest import ROOT
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from scipy.integrate import solve_ivp

JOINTS = ["shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3"]


def joint_states(path):
    """The times in seconds and the positions in a recording."""
    with path.open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        found = list(reader.iter_decoded_messages(topics=["/twin/joint_states"]))
    times = np.array([item.message.log_time / 1e9 for item in found])
    return times, np.array([item.decoded_message.position for item in found])


def with_controller(twinstep, body, scenario=""):
    """A scenario in which the twin starts a Python controller with this body."""
    lines = ["import twinstep", "with twinstep.Controller() as controller:"]
    twinstep.write("own.py", "\n".join(lines + [f"    {line}" for line in body]))
    command = json.dumps([sys.executable, "own.py"])
    own = f"[controller.controller]\ncommand = {command}\n"
    return twinstep.write("own.toml", f'extends = "external"\n{scenario}\n{own}')


def test_the_default_run_passes_with_its_faults_and_writes_both_files(default_run):
    folder, summary = default_run
    assert summary["passed"] and summary["simulated_seconds"] == 12
    assert [status["phase"] for status in summary["faults"]] == ["active", "active"]
    assert summary["real_time_factor"] > 0
    assert sorted(path.name for path in folder.iterdir()) == ["report.html", "run.mcap"]


def test_a_bare_run_shows_its_work_and_never_reuses_a_folder(twinstep):
    first, second = twinstep("run"), twinstep("run", "--in-process")
    assert "`follower` joined" in first.stderr and "tooth_wear starts" in first.stderr
    assert first.stdout.startswith("pick_and_place passed") and len(first.stdout.splitlines()) < 10
    assert "runs/pick_and_place-1/report.html" in first.stdout
    assert "runs/pick_and_place-2/report.html" in second.stdout


@pytest.mark.parametrize("scenario", ["pick_and_place", "computed_torque"])
@pytest.mark.parametrize("robot", ["ur5", "ur5e", "ur10e"])
def test_the_hash_is_the_same_in_process_and_over_zenoh(twinstep, scenario, robot):
    run = ["run", scenario, "--set", f"plant.arm.robot={robot}"]
    apart, together = twinstep.json(*run), twinstep.json(*run, "--in-process")
    assert apart["passed"] and apart["trace_hash"] == together["trace_hash"]


def test_ten_processes_with_one_seed_agree_and_another_seed_differs(twinstep):
    def run(seed):
        return twinstep.json("run", "computed_torque", "--set", "duration=1 s", "--seed", seed)

    hashes = {run(5)["trace_hash"] for _ in range(10)}
    assert len(hashes) == 1 and run(6)["trace_hash"] not in hashes


def test_a_failed_check_sets_the_exit_code_and_names_the_signal(twinstep):
    summary = twinstep.json("run", "--in-process", "--set", "fault.1.severity=0.012", code=1)
    healthy, faulty, _ = summary["checks"]
    assert healthy["passed"] and not faulty["passed"] and not summary["passed"]
    assert faulty["signal"] == "arm.shoulder_pan_joint.tracking_error" and faulty["time"] > 6


def test_each_statistic_agrees_with_the_recording(twinstep):
    window = 'signal = "arm.elbow_joint.position"\nfrom = "1 s"\nuntil = "3 s"\n'
    names = ["each", "peak", "rms", "mean", "final"]
    checks = "".join(f'[[check]]\n{window}statistic = "{name}"\nmin = 1.6\n' for name in names)
    late = '[[check]]\nsignal = "arm.tool_z"\nfrom = "1 h"\nmax = 9\n'
    head = 'extends = "pick_and_place"\nrecord_period = "1 ms"\nduration = 3.5\n'
    twinstep.write("s.toml", head + checks + late)
    summary = twinstep.json("run", "s.toml", "--in-process", "--out", "out", code=1)
    times, positions = joint_states(twinstep.folder / "out/run.mcap")
    elbow = positions[(times >= 1) & (times <= 3), 2]
    expected = [elbow.min(), elbow.max(), np.sqrt(np.mean(elbow**2)), elbow.mean(), elbow[-1]]
    *judged, unjudged = summary["checks"]
    assert [check["value"] for check in judged] == pytest.approx(expected, abs=1e-12)
    assert [check["passed"] for check in judged] == [value >= 1.6 for value in expected]
    assert unjudged["value"] is None and not unjudged["passed"]


def test_an_earlier_run_is_replaced_only_when_asked_and_only_by_a_good_one(twinstep):
    run = ["run", "--in-process", "--set", "duration=0.1", "--out", "out"]
    twinstep(*run)
    notes = twinstep.write("out/notes.txt", "mine")
    recording = twinstep.folder / "out/run.mcap"
    before = recording.read_bytes()
    assert "--force" in twinstep(*run, "--seed", 2, code=2).stderr
    twinstep(*run, "--force", "--set", "sed=2", code=2)
    twinstep(*run, "--force", "--core", 4000, code=2)
    assert recording.read_bytes() == before
    twinstep(*run, "--seed", 2, "--force")
    assert recording.read_bytes() != before and notes.read_text() == "mine"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_a_recording_and_a_report(twinstep, stop):
    run = twinstep.start("run", "--set", "duration=1 h", "--out", "out", "--json")
    assert any("tooth_wear starts" in line for line in run.stderr)
    run.send_signal(stop)
    summary = json.loads(run.communicate()[0])
    assert run.returncode == 3 and summary["aborted"].startswith("interrupted at")
    times, _ = joint_states(twinstep.folder / "out/run.mcap")
    assert times[-1] == pytest.approx(summary["simulated_seconds"]) and times[-1] > 6
    assert "interrupted at" in (twinstep.folder / "out/report.html").read_text()


def test_a_non_finite_state_stops_the_run_and_names_the_signal_and_the_time(twinstep):
    body = [
        'push = controller.claim(["arm.external_force_z"])',
        "for tick in controller:",
        "    tick.set(push, [1e308 if tick.time >= 0.5 else 0.0])",
    ]
    summary = twinstep.json("run", with_controller(twinstep, body), "--out", "out", code=3)
    assert re.fullmatch(r"`arm\.\w+\.\w+` became (NaN|-?inf) at 501 ms", summary["aborted"])
    times, positions = joint_states(twinstep.folder / "out/run.mcap")
    assert np.isfinite(positions[times <= 0.5]).all() and times[-1] == 0.501
    assert twinstep.json("replay", "out")["passed"]


def test_a_controller_that_fails_after_the_run_fails_it(twinstep):
    body = ["for tick in controller:", "    pass", "raise SystemExit(7)"]
    summary = twinstep.json("run", with_controller(twinstep, body, "duration = 0.1"), code=1)
    assert "exit status: 7" in summary["notices"][0] and summary["aborted"] is None


def test_memory_does_not_grow_with_the_length_of_a_run(twinstep):
    def peak_megabytes(seconds):
        repeat = "controller.follower.trajectory.repeat=true"
        run = twinstep.start("run", "--in-process", "--set", repeat, "--set", f"duration={seconds}")
        peak = 0
        while run.poll() is None:
            with contextlib.suppress(OSError, TypeError):
                status = Path(f"/proc/{run.pid}/status").read_text()
                peak = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024
            time.sleep(0.02)
        assert run.returncode == 0
        return peak

    # The longer run records some 700 MB before compression.
    short, long = peak_megabytes(60), peak_megabytes(600)
    assert 0 < long < min(short + 15, 100)


def test_a_controller_that_dies_before_it_joins_ends_the_run(twinstep):
    summary = twinstep.json(
        "run", "external", "--set", "controller.controller.command=['false']", code=3
    )
    assert "`controller` had not joined" in summary["aborted"]


def test_with_no_torque_no_friction_and_rigid_gears_the_arm_falls_as_pinocchio_says(twinstep):
    names = [f"arm.{joint}_joint.target_torque" for joint in JOINTS]
    body = [
        f"torque = controller.claim({names})",
        "for tick in controller:",
        "    tick.set(torque, [0.0] * 6)",
    ]
    start = [0.3, -0.9, 0.8, -0.6, 1.0, 0.2]
    scenario = f"""duration = 0.5
        [plant.arm]
        start = {start}
        [plant.arm.joint."*"]
        friction = {{ coulomb = 0, load_factor = 0, root = 0, viscous = 0 }}
        limits.velocity = 100
        motor = {{ bus_voltage = 1000, current_bandwidth = 1e6 }}
        gear = {{ stiffness = [1e8, 1e8, 1e8], hysteresis = 0, transmission_error = [] }}
        sensors = {{ output_ticks = 0, current_noise = 0, current_step = 0 }}
        """
    twinstep("run", with_controller(twinstep, body, scenario), "--out", "out")
    times, positions = joint_states(twinstep.folder / "out/run.mcap")

    model = pinocchio.buildModelFromUrdf(str(ROOT / "urdf/ur5.urdf"))
    model.armature = 101**2 * np.array([187.74e-6] * 3 + [20.767e-6] * 3)
    work = model.createData()

    def rates(_, state):
        return np.r_[state[6:], pinocchio.aba(model, work, state[:6], state[6:], np.zeros(6))]

    rigid = solve_ivp(rates, (0, 0.5), np.r_[start, np.zeros(6)], t_eval=times, rtol=1e-10).y[:6].T
    assert np.abs(rigid - start).max() > 1
    print(f"{1e3 * np.abs(positions - rigid).max():.2f} mrad")
    assert np.abs(positions - rigid).max() < 1e-4


def follow_log(twinstep, log, *more):
    """Has a UR5e follow a log over the bridge, and returns what it recorded."""
    twinstep.write(
        "log.toml",
        f"""[plant.arm]
        robot = "ur5e"
        payload = {{ mass = 0.1, center = [0.001, -0.001, 0.053] }}
        [controller.follower]
        kind = "follower"
        trajectory.log = {json.dumps(str(log))}
        """,
    )
    summary = twinstep.json("run", "log.toml", "--out", "out", "--force", *more)
    assert not summary["notices"]
    return joint_states(twinstep.folder / "out/run.mcap")


def test_the_ur5e_follows_a_real_robots_targets_within_a_milliradian(twinstep, data):
    log = np.genfromtxt(data / "ur5e/rtde_500hz.csv", delimiter=",", names=True)
    times, positions = follow_log(twinstep, data / "ur5e/rtde_500hz.csv")
    logged = log["timestamp"] - log["timestamp"][0]
    targets = np.array([np.interp(times, logged, log[f"target_q_{i}"]) for i in range(6)]).T
    rms = np.sqrt(np.mean((positions - targets) ** 2, axis=0))
    print(f"{np.round(1e3 * rms, 3)} mrad rms")
    assert times[-1] == pytest.approx(logged[-1]) and rms.max() < 1e-3


def test_a_log_of_bare_positions_with_uneven_times_is_followed(twinstep):
    stamps = np.cumsum(np.random.default_rng(1).choice([0, 0.004, 0.008, 0.008, 0.02], 300))

    def pose(seconds):
        return np.array([0.5, -1.2, 1.0, 0, 0, 0]) + 0.2 * (1 - np.cos(3 * seconds))[:, None]

    header = "timestamp," + ",".join(f"target_q_{i}" for i in range(6))
    rows = np.c_[1000 + stamps, pose(stamps - stamps[0])]
    np.savetxt(twinstep.folder / "log.csv", rows, "%.6f", ",", header=header, comments="")
    times, positions = follow_log(twinstep, "log.csv")
    assert np.abs(positions - pose(times)).max() < 1e-3


def test_waypoints_are_met_on_time_and_repeat(twinstep):
    twinstep.write(
        "s.toml",
        """duration = 4
        plant.arm = { robot = "ur5", start = [0, -1, 1, 0, 0, 0] }
        [controller.c]
        kind = "follower"
        trajectory.repeat = true
        trajectory.waypoints = [
            { time = 1, position = [0.5, -1, 1, 0, 0, 0], velocity = [0.4, 0, 0, 0, 0, 0] },
            { time = 2, position = [0.2, -1, 1, 0, 0, 0] },
        ]""",
    )
    twinstep("run", "s.toml", "--in-process", "--out", "out")
    times, positions = joint_states(twinstep.folder / "out/run.mcap")
    base = np.interp([1, 2, 2.05, 3, 4, 0.99, 1.01], times, positions[:, 0])
    assert base[:5] == pytest.approx([0.5, 0.2, 0.2, 0.5, 0.2], abs=1e-3)
    assert (base[6] - base[5]) / 0.02 == pytest.approx(0.4, abs=0.03)


def test_a_bare_urdf_runs_with_assumed_drives(twinstep):
    twinstep("export", "ur5.urdf", "--out", "robots/mine.urdf")
    settings = ["--set", "plant.arm.robot=robots/mine.urdf", "--in-process"]
    assert "assuming Universal Robots drives" in twinstep("run", *settings).stderr
